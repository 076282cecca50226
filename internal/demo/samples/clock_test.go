package samples

import (
	"testing"
	"time"
)

var summerEvening = clock(func() time.Time { return time.Date(2025, 7, 4, 22, 30, 0, 0, time.UTC) })

func TestNowIsToldInTheAskedZone(t *testing.T) {
	session := connect(t, summerEvening.server())
	for arguments, want := range map[string]moment{
		`{}`:                           {"2025-07-04T22:30:00Z", "UTC", "Friday", false},
		`{"timezone":"Europe/Berlin"}`: {"2025-07-05T00:30:00+02:00", "Europe/Berlin", "Saturday", true},
	} {
		if got := call[moment](t, session, "now", arguments); got != want {
			t.Errorf("%s: got %+v, want %+v", arguments, got, want)
		}
	}
}

func TestConversionFollowsTheRulesOfThatDay(t *testing.T) {
	session := connect(t, summerEvening.server())
	for arguments, want := range map[string]string{
		`{"time":"2025-01-15 09:00","from":"America/New_York","to":"Europe/London"}`: "2025-01-15T14:00:00Z",
		`{"time":"2025-03-15T09:00","from":"America/New_York","to":"Europe/London"}`: "2025-03-15T13:00:00Z",
		`{"time":"9:00","from":"Asia/Tokyo","to":"UTC"}`:                             "2025-07-05T00:00:00Z",
		`{"time":"2025-11-02T01:30:00-05:00","to":"Asia/Kolkata"}`:                   "2025-11-02T12:00:00+05:30",
	} {
		if got := call[conversion](t, session, "convert_time", arguments).To.Time; got != want {
			t.Errorf("%s: got %s, want %s", arguments, got, want)
		}
	}
}

func TestDaysAreCountedAcrossLeapDaysAndCenturies(t *testing.T) {
	session := connect(t, Clock())
	for arguments, want := range map[string]span{
		`{"from":"2024-02-28","to":"2024-03-01"}`: {2, 2},
		`{"from":"2025-07-04","to":"2025-07-07"}`: {3, 1},
		`{"from":"2025-07-07","to":"2025-07-04"}`: {-3, -1},
		`{"from":"1600-01-01","to":"2000-01-01"}`: {146097, 104355},
	} {
		if got := call[span](t, session, "days_between", arguments); got != want {
			t.Errorf("%s: got %+v, want %+v", arguments, got, want)
		}
	}
}

func TestBadClockInputIsExplained(t *testing.T) {
	session := connect(t, Clock())
	wantToolError(t, session, "now", `{"timezone":"Mars/Olympus"}`, "IANA name")
	wantToolError(t, session, "now", `{"timezone":"Local"}`, "IANA name")
	wantToolError(t, session, "convert_time", `{"time":"noon","to":"UTC"}`, "cannot read")
	wantToolError(t, session, "convert_time", `{"time":"2025-03-09 02:30","from":"America/New_York","to":"UTC"}`, "does not exist")
	wantToolError(t, session, "days_between", `{"from":"2025-02-30","to":"2025-03-01"}`, "not a date")
}
