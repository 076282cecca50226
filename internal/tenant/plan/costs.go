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

// ToolNames are those that a tool goes by.
type ToolNames struct {
	// Exposed is the one that clients see, and Own the one that its server uses.
	Exposed, Own string
	// Full are those two as they were before they were cut, or got a hash. Other tools may share them.
	Full []string
}

// Of returns the cost of a tool. A name that it may share never makes it free.
func (c *Costs) Of(tool ToolNames) int64 {
	if c == nil {
		return 1
	}
	for _, rule := range c.rules {
		if rule.matches(tool.Exposed) || rule.matches(tool.Own) {
			return rule.calls
		}
		if rule.calls > 0 && slices.ContainsFunc(tool.Full, rule.matches) {
			return rule.calls
		}
	}
	return 1
}

func (r costRule) matches(name string) bool {
	matched, _ := path.Match(r.pattern, name) // The settings have checked the pattern.
	return matched
}
