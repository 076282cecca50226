package names

import (
	"errors"
	"regexp"
	"strings"
	"testing"
)

func TestSlugKeepsOnlyLatinLettersAndDigits(t *testing.T) {
	for name, want := range map[string]string{
		"Café Team!":        "cafe-team",
		"  --R&D__2  ":      "r-d-2",
		"Ｆｕｌｌ":              "full",
		"日本語":               "",
		"abcdefghijklm":     "abcdefghij",
		"abcdefghi jklmnop": "abcdefghi",
	} {
		if got := Slug(name, 10); got != want {
			t.Errorf("Slug(%q, 10) = %q, want %q", name, got, want)
		}
	}
}

func TestFreeSlugAddsOneSuffixOnlyWhenItMust(t *testing.T) {
	for refusals, want := range map[int]string{0: `^team$`, 1: `^team-[a-z2-7]{4}$`, 3: `^team-[a-z2-7]{4}$`} {
		asked := 0
		got, err := FreeSlug("team", func(string) (bool, error) {
			asked++
			return asked <= refusals, nil
		})
		if err != nil || asked != refusals+1 || !regexp.MustCompile(want).MatchString(got) {
			t.Errorf("with %d taken: got %q, %v after %d tries; want %s after %d", refusals, got, err, asked, want, refusals+1)
		}
	}
}

func TestFreeSlugGivesUpWhenItCannotTell(t *testing.T) {
	outage := errors.New("outage")
	asked := 0
	_, err := FreeSlug("team", func(string) (bool, error) {
		asked++
		return asked < 5, outage
	})
	if !errors.Is(err, outage) || asked != 1 {
		t.Errorf("got %v after %d tries, want the outage after 1", err, asked)
	}
}

func TestFormsAreChecked(t *testing.T) {
	for _, tt := range []struct {
		name      string
		check     func(string) bool
		good, bad []string
	}{
		{
			name:  "IsPrefix",
			check: IsPrefix,
			good:  []string{"a", "Git-Hub_2", "_a", strings.Repeat("a", MaxPrefix)},
			bad:   []string{"", "a__b", "a_", "a.b", "é", "a\n", strings.Repeat("a", MaxPrefix+1)},
		},
		{
			name:  "IsEnvName",
			check: IsEnvName,
			good:  []string{"API_KEY", "npm.config-x"},
			bad:   []string{"", "A=b", "A:b", "A b", "A\x00"},
		},
		{
			name:  "IsPort",
			check: IsPort,
			good:  []string{"0", "65535"},
			bad:   []string{"", "65536", "-1", "+80", "http"},
		},
		{
			name:  "IsHTTPURL",
			check: IsHTTPURL,
			good:  []string{"http://a.test", "HTTPS://me:pw@a.test:8443/mcp?x", "http://[2001:db8::1]"},
			bad:   []string{"", "a.test/mcp", "ftp://a.test", "http://", "http://:80", "http://a.test:70000", "http://a b"},
		},
	} {
		for _, text := range tt.good {
			if !tt.check(text) {
				t.Errorf("%s refuses %q, want it accepted", tt.name, text)
			}
		}
		for _, text := range tt.bad {
			if tt.check(text) {
				t.Errorf("%s accepts %q, want it refused", tt.name, text)
			}
		}
	}
}
