package toolrules

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
)

func TestDenyWinsAndAnEmptyAllowListAllowsAll(t *testing.T) {
	for _, tt := range []struct {
		rules          config.Rules
		name           string
		readOnly, want bool
	}{
		{config.Rules{}, "a__b", false, true},
		{config.Rules{Allow: []string{}, Deny: []string{"b__*"}}, "a__b", false, true},
		{config.Rules{Allow: []string{"a__*"}}, "a__b", false, true},
		{config.Rules{Allow: []string{"a__*"}}, "A__b", false, false},
		{config.Rules{Allow: []string{"a__b"}}, "a__bc", false, false},
		{config.Rules{Allow: []string{"a__b"}, Deny: []string{"*b"}}, "a__b", true, false},
		{config.Rules{Allow: []string{"a__b"}, ReadOnly: true}, "a__b", false, false},
		{config.Rules{Allow: []string{"a__b"}, ReadOnly: true}, "a__c", true, false},
		{config.Rules{ReadOnly: true}, "a__b", true, true},
	} {
		if got := New(tt.rules).Allows(tt.name, tt.readOnly); got != tt.want {
			t.Errorf("%+v on %s, read-only %t: allowed is %t, want %t", tt.rules, tt.name, tt.readOnly, got, tt.want)
		}
	}
}

func randomText(random *rand.Rand, pieces ...string) (text string) {
	for range 1 + random.IntN(4) {
		text += pieces[random.IntN(len(pieces))]
	}
	return text
}

// eachRandomSet tries rules and names from so few letters that they often meet.
func eachRandomSet(t *testing.T, check func(rules config.Rules, set *Set, name string)) {
	random := rand.New(rand.NewPCG(1, 2))
	globs := func() (list []string) {
		for range random.IntN(3) {
			list = append(list, randomText(random, "a", "b", "_", "a__", "*", "*", "?", "[a-b]", "[^a]"))
		}
		return list
	}
	for range 1000 {
		rules := config.Rules{Allow: globs(), Deny: globs()}
		if err := rules.Check(); err != nil {
			t.Fatal(rules, err)
		}
		set := New(rules)
		for range 20 {
			check(rules, set, randomText(random, "a", "b", "_", "a__"))
		}
	}
}

func TestGlobsMeanWhatRegularExpressionsDo(t *testing.T) {
	toPattern := strings.NewReplacer("*", ".*", "?", ".")
	eachRandomSet(t, func(rules config.Rules, set *Set, name string) {
		fits := func(glob string) bool {
			return regexp.MustCompile("^" + toPattern.Replace(glob) + "$").MatchString(name)
		}
		want := !slices.ContainsFunc(rules.Deny, fits) && (rules.Allow == nil || slices.ContainsFunc(rules.Allow, fits))
		if got := set.AllowsName(name); got != want {
			t.Fatalf("%+v on %s: allowed is %t, want %t", rules, name, got, want)
		}
	})
}

func TestNoPrefixOfAnAllowedNameIsRuledOut(t *testing.T) {
	eachRandomSet(t, func(rules config.Rules, set *Set, name string) {
		for end := range len(name) {
			if set.AllowsName(name) && !set.MayAllow(name[:end]) {
				t.Fatalf("%+v allow %s, but rule out %q", rules, name, name[:end])
			}
		}
	})
}

func TestServerThatNoGlobCouldAllowIsRuledOut(t *testing.T) {
	for _, rules := range []config.Rules{{Deny: []string{"*"}}, {Deny: []string{"up__*"}}, {Allow: []string{"other__*", "u"}}} {
		if New(rules).MayAllow("up__") {
			t.Errorf("%+v do not rule out up__", rules)
		}
	}
}

func TestVerdictsStayRightOnceMemoryIsFull(t *testing.T) {
	set := New(config.Rules{Deny: []string{"*[13579]"}})
	for i := range 2 * rememberedNames {
		want := i%2 == 0
		if got := set.AllowsName(fmt.Sprint(i)); got != want {
			t.Fatalf("%d: allowed is %t, want %t", i, got, want)
		}
	}
	if len(set.verdicts) != rememberedNames {
		t.Fatalf("it remembers %d names, want %d", len(set.verdicts), rememberedNames)
	}
}

func TestGlobThatMatchesNothingGetsAWarning(t *testing.T) {
	names := []string{"notes__add", "search"}
	for glob, want := range map[string]string{
		"notes__*":      "",
		"notes__":       "",
		"add":           `"add" matches no tool; did you mean one such as notes__add?`,
		"other__a*":     `"other__a*" matches no tool; did you mean one such as notes__add?`,
		"notes__search": `"notes__search" matches no tool; did you mean one such as search?`,
		"other__*":      `"other__*" matches no tool`,
		"notes":         `"notes" matches no tool`,
	} {
		warnings := Unmatched(config.Rules{Deny: []string{glob}}, names, nil)
		if got := strings.Join(warnings, "\n"); got != want {
			t.Errorf("%s: the warning is %q, want %q", glob, got, want)
		}
	}
}

func TestAToolMustPassEachOfACallersSets(t *testing.T) {
	allows := func(set *Set) bool { return set.Allows("a__b", false) }
	if !(All{}).Every(allows) {
		t.Error("a caller with no rules is refused")
	}
	for position := range len(All{}) {
		var all All
		all[position] = New(config.Rules{Deny: []string{"a__*"}})
		if all.Every(allows) {
			t.Errorf("the tool passes, though set %d denies it", position)
		}
	}
}

func TestOnlyADenyHasEffectThroughAFullName(t *testing.T) {
	rules := config.Rules{Allow: []string{"*_get"}, Deny: []string{"*_delete"}}
	warnings := Unmatched(rules, []string{"a__cut_1", "a__cut_2"}, []string{"a__long_get", "a__long_delete"})
	if len(warnings) != 1 || warnings[0] != `"*_get" matches no tool` {
		t.Errorf("got %q, want a warning of the allow alone", warnings)
	}
}
