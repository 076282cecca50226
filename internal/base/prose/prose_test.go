package prose

import "testing"

func TestNumbersAndNamesReadAsInASentence(t *testing.T) {
	for _, tt := range [][2]string{
		{Count(999), "999"},
		{Count(-100_000), "-100,000"},
		{Count(1_234_567), "1,234,567"},
		{Plural(0, "tool"), "0 tools"},
		{Plural(1, "tool"), "1 tool"},
		{Plural(2000, "tool call"), "2,000 tool calls"},
		{Title("élan vital"), "Élan vital"},
		{Title(""), ""},
	} {
		if tt[0] != tt[1] {
			t.Errorf("got %q, want %q", tt[0], tt[1])
		}
	}
}
