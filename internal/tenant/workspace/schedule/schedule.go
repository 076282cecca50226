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
	// "Local" would mean something else on each replica.
	if err != nil || timezone == "Local" {
		return time.Time{}, fault.New(fault.Invalid, "timezone %.80q is not a name such as UTC or Europe/Berlin", timezone)
	}
	parsed, err := parse(expression)
	if err != nil {
		return time.Time{}, err
	}

	next := parsed.Next(after.In(zone))
	// A schedule for every hour names no time of day, so it does fire in the hour that is repeated.
	if !firesEveryHour(parsed) {
		for !next.IsZero() && isInRepeatedHour(next) {
			next = parsed.Next(next)
		}
	}
	if next.IsZero() {
		return time.Time{}, fault.New(fault.Invalid, "cron names a day that never comes")
	}
	return next.UTC(), nil
}

func parse(expression string) (*cron.SpecSchedule, error) {
	expression = strings.TrimSpace(expression)
	// The library would also take a zone, as in "TZ=UTC 0 9 * * *", and an interval, as in "@every 1s".
	if strings.Contains(expression, "=") || strings.HasPrefix(expression, "@every") {
		return nil, fault.New(fault.Invalid, `cron takes five fields, such as "0 9 * * MON-FRI"; the zone goes in timezone`)
	}
	parsed, err := cron.ParseStandard(expression)
	if err != nil {
		return nil, fault.New(fault.Invalid, `cron is not a schedule such as "0 9 * * MON-FRI": %s`, err.Error())
	}
	return parsed.(*cron.SpecSchedule), nil // Only "@every" gives another type.
}

func firesEveryHour(schedule *cron.SpecSchedule) bool {
	const allHours = 1<<24 - 1 // One bit for each hour of the day.
	return schedule.Hour&allHours == allHours
}

// isInRepeatedHour reports whether the clocks showed the same hour an hour before t.
func isInRepeatedHour(t time.Time) bool { return t.Add(-time.Hour).Hour() == t.Hour() }
