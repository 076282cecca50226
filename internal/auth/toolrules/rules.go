// Package toolrules decides which tools a set of allow, deny and read_only rules lets through.
package toolrules

import (
	"path"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/tollgate-mcp/tollgate/config"
)

// rememberedNames is how many verdicts one Set keeps.
const rememberedNames = 1024

// Set is the rules of one token, member, plan or link. A nil Set allows everything.
//
// Rules are globs over the names that clients see, such as github__create_issue. A name passes if no deny glob matches
// it, and some allow glob does. With no allow globs, every name counts as allowed.
type Set struct {
	rules config.Rules

	mu sync.RWMutex // Guards verdicts.
	// verdicts holds AllowsName's answers by name, so that a call costs the same however many globs there are.
	verdicts map[string]bool
}

// New returns the Set of rules that have passed config.Rules.Check. For empty rules it returns nil.
func New(rules config.Rules) *Set {
	if rules.IsZero() {
		return nil
	}
	return &Set{rules: rules, verdicts: map[string]bool{}}
}

// Allows reports whether a tool passes. readOnly says whether the tool is one that changes nothing.
func (s *Set) Allows(name string, readOnly bool) bool {
	if s == nil {
		return true
	}
	if s.rules.ReadOnly && !readOnly {
		return false
	}
	return s.AllowsName(name)
}

// Denies reports whether a deny glob matches a name.
func (s *Set) Denies(name string) bool { return s != nil && matchesAny(s.rules.Deny, name) }

// DeniesExactly reports whether a deny is this very name, with no wildcard.
func (s *Set) DeniesExactly(name string) bool { return s != nil && slices.Contains(s.rules.Deny, name) }

// AllowsName reports whether a name passes the globs; read_only plays no part.
// The answer is remembered, so the name must come from a server's list, and not from a client, who could make up many.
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

	allowed = s.judge(name)
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.verdicts) < rememberedNames {
		s.verdicts[name] = allowed
	}
	return allowed
}

func (s *Set) judge(name string) bool {
	if s.Denies(name) {
		return false
	}
	return len(s.rules.Allow) == 0 || matchesAny(s.rules.Allow, name)
}

// MayAllow reports whether some name that starts with prefix could pass. It is for a server whose tools are not known.
// A "no" is certain, and a "yes" is not.
func (s *Set) MayAllow(prefix string) bool {
	if s == nil {
		return true
	}
	for _, glob := range s.rules.Deny {
		if coversAll(glob, prefix) {
			return false
		}
	}
	for _, glob := range s.rules.Allow {
		if mayCoverSome(glob, prefix) {
			return true
		}
	}
	return len(s.rules.Allow) == 0
}

// Equal reports whether two Sets hold the same rules.
func (s *Set) Equal(other *Set) bool {
	if s == other {
		return true
	}
	if s == nil || other == nil {
		return false
	}
	return reflect.DeepEqual(s.rules, other.rules)
}

// All is every Set that binds one caller. A tool must pass each. In order, they are the rules of the caller's token,
// their membership, their plan, and the plan that they had before their license lapsed.
type All [4]*Set

// Every reports whether each Set passes a test. The test is given the nil ones too.
func (a All) Every(test func(*Set) bool) bool {
	for _, set := range a {
		if !test(set) {
			return false
		}
	}
	return true
}

// Replacing returns the rules with one Set in the place of another, which must not be nil.
func (a All) Replacing(old, replacement *Set) All {
	for i, set := range a {
		if set == old {
			a[i] = replacement
		}
	}
	return a
}

// Equal reports whether both hold the same rules.
func (a All) Equal(other All) bool { return slices.EqualFunc(a[:], other[:], (*Set).Equal) }

func matches(glob, name string) bool {
	// The glob has been checked, so there is no error. No name has a slash, at which path.Match's * would stop.
	matched, _ := path.Match(glob, name)
	return matched
}

func matchesAny(globs []string, name string) bool {
	return slices.ContainsFunc(globs, func(glob string) bool { return matches(glob, name) })
}

// coversAll reports whether the glob matches every name that starts with prefix.
func coversAll(glob, prefix string) bool {
	return strings.HasSuffix(glob, "*") && matches(glob, prefix)
}

// mayCoverSome reports whether the glob could match a name that starts with prefix.
// It looks only at what comes before the glob's first wildcard.
func mayCoverSome(glob, prefix string) bool {
	wildcard := strings.IndexAny(glob, "*?[")
	if wildcard < 0 {
		return strings.HasPrefix(glob, prefix)
	}
	literal := glob[:wildcard]
	return strings.HasPrefix(literal, prefix) || strings.HasPrefix(prefix, literal)
}
