package samples

import (
	"context"
	"fmt"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"
)

type spanInput struct {
	From string `json:"from" jsonschema:"the first date, as 2006-01-02"`
	To   string `json:"to" jsonschema:"the second date, as 2006-01-02"`
}

type span struct {
	Days     int `json:"days" jsonschema:"negative if the second date is the earlier"`
	Weekdays int `json:"weekdays" jsonschema:"how many of those days are Monday to Friday; holidays count"`
}

func daysBetween(_ context.Context, _ *mcp.CallToolRequest, in spanInput) (*mcp.CallToolResult, span, error) {
	from, err := parseDate(in.From)
	if err != nil {
		return nil, span{}, err
	}
	to, err := parseDate(in.To)
	if err != nil {
		return nil, span{}, err
	}
	if to.Before(from) {
		back := measure(to, from)
		return nil, span{Days: -back.Days, Weekdays: -back.Weekdays}, nil
	}
	return nil, measure(from, to), nil
}

// measure counts from the earlier date up to, but not including, the later.
func measure(earlier, later time.Time) span {
	// This counts in seconds, because a time.Duration holds only 292 years.
	const secondsPerDay = 24 * 60 * 60
	days := int((later.Unix() - earlier.Unix()) / secondsPerDay)

	// Each whole week has five weekdays. The days that are left over are looked at one by one.
	weekdays := days / 7 * 5
	for i := range days % 7 {
		if day := earlier.AddDate(0, 0, i).Weekday(); day != time.Saturday && day != time.Sunday {
			weekdays++
		}
	}
	return span{Days: days, Weekdays: weekdays}
}

func parseDate(text string) (time.Time, error) {
	date, err := time.Parse(time.DateOnly, text)
	if err != nil {
		return time.Time{}, fmt.Errorf("%.40q is not a date; write it as 2006-01-02", text)
	}
	return date, nil
}
