// Package toolrules decides which tools a set of allow, deny and read_only rules lets through.
package toolrules

import (
	"fmt"
	"path"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/tollgate-mcp/tollgate/config"
)

// rememberedNames bounds one Set's memory.
const rememberedNames = 1024

// Set is one token's, member's, plan's or link's rules. A nil Set allows everything.
type Set struct {
	rules config.Rules

	mu       sync.RWMutex // Guards verdicts, which makes a call cost the same however many globs there are.
	verdicts map[string]bool
}

// New returns the Set of rules that have been checked.
func New(rules config.Rules) *Set {
	if rules.IsZero() {
		return nil
	}
	return &Set{rules: rules, verdicts: map[string]bool{}}
}

func matches(glob, name string) bool {
	matched, _ := path.Match(glob, name) // The glob has been checked, and no exposed name has a slash.
	return matched
}

func matchesAny(globs []string, name string) bool {
	return slices.ContainsFunc(globs, func(glob string) bool { return matches(glob, name) })
}

// AllowsName judges an exposed name alone. It is remembered, so it must not be one that a client made up.
func (s *Set) AllowsName(name string) bool {
	if s == nil {
		return true
	}
	s.mu.RLock()
	allowed, known := s.verdicts[name]
	s.mu.RUnlock()
	if known {
		return allowed
	}
	allowed = !matchesAny(s.rules.Deny, name) && (len(s.rules.Allow) == 0 || matchesAny(s.rules.Allow, name))
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.verdicts) < rememberedNames {
		s.verdicts[name] = allowed
	}
	return allowed
}

// Allows judges a tool.
func (s *Set) Allows(name string, readOnly bool) bool {
	return s == nil || (readOnly || !s.rules.ReadOnly) && s.AllowsName(name)
}

// MayAllow reports whether some name that starts with prefix could pass, for a server whose tools are not known.
func (s *Set) MayAllow(prefix string) bool {
	if s == nil {
		return true
	}
	coversAll := func(glob string) bool { return strings.HasSuffix(glob, "*") && matches(glob, prefix) }
	coversSome := func(glob string) bool {
		start := glob[:strings.IndexAny(glob+"*", "*?[")]
		return strings.HasPrefix(start, prefix) || start != glob && strings.HasPrefix(prefix, start)
	}
	return !slices.ContainsFunc(s.rules.Deny, coversAll) && (len(s.rules.Allow) == 0 || slices.ContainsFunc(s.rules.Allow, coversSome))
}

// Equal reports whether two Sets say the same.
func (s *Set) Equal(other *Set) bool {
	return s == other || s != nil && other != nil && reflect.DeepEqual(s.rules, other.rules)
}

// All is the rules of a caller's token, their membership, their plan, and the plan that a lapsed owner had. Each must pass.
type All [4]*Set

// Every reports whether each Set passes a test.
func (a All) Every(test func(*Set) bool) bool {
	return test(a[0]) && test(a[1]) && test(a[2]) && test(a[3])
}

// Equal reports whether both say the same.
func (a All) Equal(other All) bool { return slices.EqualFunc(a[:], other[:], (*Set).Equal) }

// Unmatched returns a warning for each glob that matches none of the names, which is most often one that lacks a prefix, or has one too many.
func Unmatched(rules config.Rules, names []string) (warnings []string) {
	for _, glob := range slices.Concat(rules.Allow, rules.Deny) {
		// A bare prefix stands for a server's prompts and resources.
		if slices.ContainsFunc(names, func(name string) bool {
			return matches(glob, name) || strings.HasSuffix(glob, "__") && strings.HasPrefix(name, glob)
		}) {
			continue
		}
		warning := fmt.Sprintf("%q matches no tool", glob)
		bare := glob[strings.LastIndex("__"+glob, "__"):]
		if at := slices.IndexFunc(names, func(name string) bool { return matches(bare, name) || matches("*__"+bare, name) }); at >= 0 && bare != "*" {
			warning += fmt.Sprintf("; did you mean one such as %s?", names[at])
		}
		warnings = append(warnings, warning)
	}
	return warnings
}
