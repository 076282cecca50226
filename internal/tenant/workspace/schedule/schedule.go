// Package schedule reads cron schedules.
package schedule

import (
	"strings"
	"time"
	_ "time/tzdata" // for hosts with no zone database

	"github.com/robfig/cron/v3"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

// Next returns the first time after the given one that a schedule names in a time zone.
// A time of day that comes twice, as summer time ends, counts once.
func Next(expression, timezone string, after time.Time) (time.Time, error) {
	zone, err := time.LoadLocation(timezone)
	if err != nil || timezone == "Local" {
		return time.Time{}, fault.New(fault.Invalid, "timezone %.80q is not a name such as UTC or Europe/Berlin", timezone)
	}
	expression = strings.TrimSpace(expression)
	if strings.Contains(expression, "=") || strings.HasPrefix(expression, "@every") {
		return time.Time{}, fault.New(fault.Invalid, `cron takes five fields, such as "0 9 * * MON-FRI"; the zone goes in timezone`)
	}
	parsed, err := cron.ParseStandard(expression)
	if err != nil {
		return time.Time{}, fault.New(fault.Invalid, `cron is not a schedule such as "0 9 * * MON-FRI": %s`, err.Error())
	}
	const everyHour = 1<<24 - 1
	hourly := parsed.(*cron.SpecSchedule).Hour&everyHour == everyHour
	next := parsed.Next(after.In(zone))
	for !hourly && !next.IsZero() && next.Add(-time.Hour).Hour() == next.Hour() {
		next = parsed.Next(next)
	}
	if next.IsZero() {
		return time.Time{}, fault.New(fault.Invalid, "cron names a day that never comes")
	}
	return next.UTC(), nil
}
