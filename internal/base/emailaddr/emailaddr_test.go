package emailaddr

import "testing"

func TestAddressesHaveOneSpelling(t *testing.T) {
	for in, want := range map[string]string{
		" Ana@Example.COM\u00a0": "ana@example.com",
		"JOSÉ@example.com":       "josé@example.com",
		"\u212aim@example.com":   "\u212aim@example.com",
		"":                       "",
		"ana":                    "",
		"a@b@c":                  "",
		"Ana <ana@example.com>":  "",
		"a@x.com, b@x.com":       "",
	} {
		if got, err := Parse(in); got != want || (err == nil) != (want != "") {
			t.Errorf("Parse(%q) = %q, %v; want %q", in, got, err, want)
		}
	}
}
