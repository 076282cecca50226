package apiserver

import (
	"cmp"
	"strconv"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// During is the part of a request that names a workspace and a period.
type During struct {
	InWorkspace
	From string `query:"from" doc:"Unix seconds, a date or an RFC 3339 time. Absent: the start of the 30 days that end with to"`
	To   string `query:"to" doc:"Likewise, and included. Absent: now"`
}

// period returns the time that from and to enclose. It includes the whole second or day that to names.
func (d During) period(now time.Time) (store.Period, error) {
	const (
		day       = 24 * time.Hour
		usualDays = 30
	)
	to := cmp.Or(d.To, strconv.FormatInt(now.Unix(), 10))
	last, length, err := parseMoment("to", to)
	if err != nil {
		return store.Period{}, err
	}
	period := store.Period{From: last.Truncate(day).Add(-(usualDays - 1) * day), To: last.Add(length)}

	if d.From != "" {
		period.From, _, err = parseMoment("from", d.From)
		if err != nil {
			return store.Period{}, err
		}
	}
	if d.To != "" && !period.From.Before(period.To) {
		return store.Period{}, fault.New(fault.Invalid, "from is later than to")
	}
	return period, nil
}

// parseMoment returns the start and the length of the second or the day that text names.
func parseMoment(field, text string) (start time.Time, length time.Duration, _ error) {
	const maxSeconds = 1e11 // Anything larger is surely milliseconds.
	if seconds, err := strconv.ParseInt(text, 10, 64); err == nil && 0 <= seconds && seconds < maxSeconds {
		return time.Unix(seconds, 0), time.Second, nil
	}
	if date, err := time.Parse(time.DateOnly, text); err == nil && date.Unix() >= 0 {
		return date, 24 * time.Hour, nil
	}
	if moment, err := time.Parse(time.RFC3339, text); err == nil && moment.Unix() >= 0 {
		return moment.Truncate(time.Second), time.Second, nil
	}
	return time.Time{}, 0, fault.New(fault.Invalid,
		"%s must be Unix seconds, a date such as 2026-01-31, or an RFC 3339 time, from 1970 on", field)
}
