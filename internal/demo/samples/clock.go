package samples

import (
	"cmp"
	"context"
	"fmt"
	"time"
	_ "time/tzdata" // for hosts with no zone database

	"github.com/modelcontextprotocol/go-sdk/mcp"
)

// Clock returns a server that tells the time and does the date arithmetic that models get wrong.
func Clock() *mcp.Server { return clock(time.Now).server() }

// clock tells the current time.
type clock func() time.Time

func (c clock) server() *mcp.Server {
	server := newServer("clock", "Clock",
		"The current time, time zones and date arithmetic. Use these tools rather than guessing today's date "+
			"or a daylight saving rule. Zones are IANA names, such as Europe/Lisbon.")
	mcp.AddTool(server, &mcp.Tool{
		Name:        "now",
		Title:       "Current time",
		Description: "Tell the current date and time in a time zone.",
		Annotations: readOnly(),
	}, c.now)
	mcp.AddTool(server, &mcp.Tool{
		Name:        "convert_time",
		Title:       "Convert a time",
		Description: "Convert a time from one time zone to another.",
		Annotations: readOnly(),
	}, c.convert)
	mcp.AddTool(server, &mcp.Tool{
		Name:        "days_between",
		Title:       "Days between dates",
		Description: "Count the days and weekdays from one date up to, but not including, another.",
		Annotations: readOnly(),
	}, daysBetween)
	return server
}

type moment struct {
	Time           string `json:"time" jsonschema:"RFC 3339, with the zone's offset"`
	Timezone       string `json:"timezone"`
	Weekday        string `json:"weekday"`
	DaylightSaving bool   `json:"daylight_saving"`
}

func momentOf(t time.Time) moment {
	return moment{
		Time:           t.Format(time.RFC3339),
		Timezone:       t.Location().String(),
		Weekday:        t.Weekday().String(),
		DaylightSaving: t.IsDST(),
	}
}

type nowInput struct {
	Timezone string `json:"timezone,omitempty" jsonschema:"an IANA name, such as Asia/Tokyo; default UTC"`
}

func (c clock) now(_ context.Context, _ *mcp.CallToolRequest, in nowInput) (*mcp.CallToolResult, moment, error) {
	zone, err := loadZone(in.Timezone)
	if err != nil {
		return nil, moment{}, err
	}
	return nil, momentOf(c().In(zone)), nil
}

type convertInput struct {
	Time string `json:"time" jsonschema:"15:04 for today, 2006-01-02 15:04, or RFC 3339 with an offset to be exact when clocks go back"`
	From string `json:"from,omitempty" jsonschema:"the IANA zone that the time is in; default UTC"`
	To   string `json:"to" jsonschema:"the IANA zone to convert to"`
}

type conversion struct {
	From moment `json:"from"`
	To   moment `json:"to"`
}

func (c clock) convert(
	_ context.Context, _ *mcp.CallToolRequest, in convertInput,
) (*mcp.CallToolResult, conversion, error) {
	from, err := loadZone(in.From)
	if err != nil {
		return nil, conversion{}, err
	}
	to, err := loadZone(in.To)
	if err != nil {
		return nil, conversion{}, err
	}
	t, err := c.parse(in.Time, from)
	if err != nil {
		return nil, conversion{}, err
	}
	return nil, conversion{From: momentOf(t.In(from)), To: momentOf(t.In(to))}, nil
}

// parse reads a time. Unless it has an offset it is in zone, and unless it has a date it is today's.
func (c clock) parse(text string, zone *time.Location) (time.Time, error) {
	if t, err := time.Parse(time.RFC3339, text); err == nil {
		return t, nil
	}
	if _, err := time.Parse("15:04", text); err == nil {
		today := c().In(zone).Format(time.DateOnly)
		text = today + " " + text
	}
	for _, layout := range []string{"2006-01-02 15:04", "2006-01-02T15:04", time.DateTime, "2006-01-02T15:04:05"} {
		if wall, err := time.Parse(layout, text); err == nil {
			return place(wall, zone)
		}
	}
	return time.Time{}, fmt.Errorf("cannot read the time %.40q; write it as 15:04, 2006-01-02 15:04 or RFC 3339", text)
}

// place finds when the clocks of zone read wall. time.Date alone would quietly shift a reading that they skip.
func place(wall time.Time, zone *time.Location) (time.Time, error) {
	t := time.Date(wall.Year(), wall.Month(), wall.Day(), wall.Hour(), wall.Minute(), wall.Second(), 0, zone)
	if reading := wall.Format(time.DateTime); t.Format(time.DateTime) != reading {
		return time.Time{}, fmt.Errorf("%s does not exist in %s: the clocks skip it", reading, zone)
	}
	return t, nil
}

func loadZone(name string) (*time.Location, error) {
	zone, err := time.LoadLocation(cmp.Or(name, "UTC"))
	// Local is the server's zone, which a caller would mistake for their own.
	if err != nil || name == "Local" {
		return nil, fmt.Errorf("unknown time zone %.40q; use an IANA name, such as America/New_York", name)
	}
	return zone, nil
}
