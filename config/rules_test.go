package config

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestRuleThatCouldMatchNoToolIsRefusedByItsPlace(t *testing.T) {
	for _, tt := range []struct {
		name  string
		rules Rules
		want  string
	}{
		{"sound", Rules{Allow: []string{"github__*", "a?[^b-c]"}, Deny: []string{"x-y"}}, "<nil>"},
		{"two names in one", Rules{Deny: []string{"a", "b, c"}}, "deny[1] must be a tool's name"},
		{"braces", Rules{Allow: []string{"{a,b}"}}, "allow[0] must be a tool's name"},
		{"an open bracket", Rules{Deny: []string{"[a"}}, "deny[0] must be a tool's name"},
		{"empty", Rules{Deny: []string{""}}, "deny[0] must be a tool's name"},
		{"too long", Rules{Deny: []string{strings.Repeat("a", 129)}}, "deny[0] must be a tool's name"},
		{"too many", Rules{Allow: slices.Repeat([]string{"a"}, 1001)}, "allow has more than 1000 globs"},
	} {
		if got := fmt.Sprint(tt.rules.Check()); !strings.HasPrefix(got, tt.want) {
			t.Errorf("%s: got %s, want %s", tt.name, got, tt.want)
		}
	}
}
