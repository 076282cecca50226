package schedule

import (
	"strings"
	"testing"
	"time"
)

func TestNextFollowsTheZoneThroughTheEndOfSummerTime(t *testing.T) {
	for expression, want := range map[string]string{
		"30 2 * * *":      "31 00:30, 01 01:30, 02 01:30",
		"30 * * * *":      "30 23:30, 31 00:30, 31 01:30",
		"0 9 * * MON-FRI": "01 08:00, 02 08:00, 03 08:00",
	} {
		var got []string
		for at := time.Date(2027, time.October, 30, 23, 0, 0, 0, time.UTC); len(got) < 3; got = append(got, at.Format("02 15:04")) {
			at, _ = Next(expression, "Europe/Berlin", at)
		}
		if strings.Join(got, ", ") != want {
			t.Errorf("%s: got %v, want %s", expression, got, want)
		}
	}
}
