package plan

import (
	"cmp"
	"math"
	"path"
	"slices"
	"strings"
)

// Costs says as how many calls each tool counts. A nil Costs counts each as one.
type Costs struct {
	// rules has names before globs, and longer globs before shorter ones.
	rules []costRule
}

type costRule struct {
	pattern string
	calls   int64
}

func newCosts(given map[string]*int64) *Costs {
	if len(given) == 0 {
		return nil
	}
	costs := &Costs{}
	for pattern, calls := range given {
		costs.rules = append(costs.rules, costRule{pattern: pattern, calls: *calls})
	}
	slices.SortFunc(costs.rules, func(a, b costRule) int {
		return cmp.Or(
			cmp.Compare(b.precision(), a.precision()),
			cmp.Compare(b.calls, a.calls),
			cmp.Compare(a.pattern, b.pattern),
		)
	})
	return costs
}

func (r costRule) precision() int {
	if !strings.ContainsAny(r.pattern, "*?[") {
		return math.MaxInt
	}
	return len(r.pattern)
}

// Of returns the cost of a tool, by the name that clients see or the one that its server uses.
func (c *Costs) Of(exposed, own string) int64 {
	if c == nil {
		return 1
	}
	for _, rule := range c.rules {
		if rule.matches(exposed) || rule.matches(own) {
			return rule.calls
		}
	}
	return 1
}

func (r costRule) matches(name string) bool {
	matched, _ := path.Match(r.pattern, name) // The settings have checked the pattern.
	return matched
}
