package config

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var errDuration = errors.New("must be a duration with a unit, such as 500ms, 30s, 5m, 12h or 30d")

var dayCount = regexp.MustCompile(`[0-9.]+d`)

// ParseDuration is time.ParseDuration with the further unit d, for 24 hours.
// The error is worded to follow the name of what was parsed: "must be a duration…".
func ParseDuration(text string) (time.Duration, error) {
	withoutDays := dayCount.ReplaceAllStringFunc(strings.TrimSpace(text), daysAsHours)
	duration, err := time.ParseDuration(withoutDays)
	if err != nil {
		return 0, errDuration
	}
	return duration, nil
}

// daysAsHours rewrites 2d as 48h, and leaves a malformed count for time.ParseDuration to refuse.
func daysAsHours(count string) string {
	days, err := strconv.ParseFloat(strings.TrimSuffix(count, "d"), 64)
	if err != nil {
		return count
	}
	return strconv.FormatFloat(days*24, 'f', -1, 64) + "h"
}
