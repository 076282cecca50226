package config

import (
	"cmp"
	"errors"
	"math"
	"net/netip"
	"strings"
)

// Allowance is how many of something a plan allows, written as a number or as "unlimited".
type Allowance int64

// Unlimited is more than any count.
const Unlimited Allowance = math.MaxInt64

func parseAllowance(text string) (Allowance, error) {
	if strings.EqualFold(text, "unlimited") {
		return Unlimited, nil
	}
	n, err := parseWholeNumber(text)
	if err != nil || n < 0 {
		return 0, errors.New(`must be 0 or more, or "unlimited"`)
	}
	return Allowance(n), nil
}

// Plan is an entry of the plans setting. What it leaves out is the built-in plan's of that name, or else unlimited.
type Plan struct {
	Workspaces          *Allowance `yaml:"workspaces"`
	ServersPerWorkspace *Allowance `yaml:"servers_per_workspace"`
	MonthlyCalls        *Allowance `yaml:"monthly_calls"`
	// Tokens bounds a person's live tokens, in all workspaces together. Left out, it is 10 for customers.
	Tokens *Allowance `yaml:"tokens"`
	// RequestsPerMinute is one limit for all of a person's sign-ins, tokens and keys.
	RequestsPerMinute *Allowance `yaml:"requests_per_minute"`
	Rules             `yaml:",inline"`
}

// PlanLimits is a plan with nothing left out.
type PlanLimits struct {
	Name                string
	Workspaces          Allowance
	ServersPerWorkspace Allowance
	MonthlyCalls        Allowance
	Tokens              Allowance
	RequestsPerMinute   Allowance
}

// NoLimits is the plan of installation admins.
var NoLimits = PlanLimits{"unlimited", Unlimited, Unlimited, Unlimited, Unlimited, Unlimited}

// customerTokens is how many live tokens a customer may have on a plan that does not say.
const customerTokens Allowance = 10

var builtInPlans = map[string]struct{ workspaces, servers, calls Allowance }{
	"free":       {3, 5, 5_000},
	"starter":    {10, 15, 50_000},
	"pro":        {50, 50, 500_000},
	"business":   {200, 200, 5_000_000},
	"enterprise": {Unlimited, Unlimited, Unlimited},
}

// PlansInForce returns the built-in plans with the settings' changes and additions, by their names in lower case.
func (c Config) PlansInForce() map[string]PlanLimits {
	plans := map[string]PlanLimits{}
	for name := range builtInPlans {
		plans[name] = c.unchangedPlan(name)
	}
	for name, given := range c.Plans {
		name = strings.ToLower(name)
		base := c.unchangedPlan(name)
		plans[name] = PlanLimits{
			Name:                name,
			Workspaces:          *cmp.Or(given.Workspaces, &base.Workspaces),
			ServersPerWorkspace: *cmp.Or(given.ServersPerWorkspace, &base.ServersPerWorkspace),
			MonthlyCalls:        *cmp.Or(given.MonthlyCalls, &base.MonthlyCalls),
			Tokens:              *cmp.Or(given.Tokens, &base.Tokens),
			RequestsPerMinute:   *cmp.Or(given.RequestsPerMinute, &base.RequestsPerMinute),
		}
	}
	return plans
}

// unchangedPlan returns the limits of a plan of which the settings say nothing.
func (c Config) unchangedPlan(name string) PlanLimits {
	plan := NoLimits
	plan.Name = name
	if builtIn, ok := builtInPlans[name]; ok {
		plan.Workspaces = builtIn.workspaces
		plan.ServersPerWorkspace = builtIn.servers
		plan.MonthlyCalls = builtIn.calls
	}
	if c.License.Holders == HoldersCustomers {
		plan.Tokens = customerTokens
	}
	return plan
}

func (r *report) checkTeams(cfg *Config) {
	requireOneOf(r, &cfg.DefaultPlan, setting{"default_plan"}, sortedKeys(cfg.PlansInForce())...)
	for _, name := range sortedKeys(cfg.Plans) {
		r.checkRules(cfg.Plans[name].Rules, setting{"plans", name})
	}
	for i, text := range cfg.Network.Allow {
		_, err := netip.ParsePrefix(text)
		r.require(err == nil, setting{"network", "allow"}.item(i), "must be a CIDR range, such as 10.1.0.0/16 or 127.0.0.1/32")
	}
	r.require(cfg.Retention.Calls >= 0, setting{"retention", "calls"}, wantNotNegative)
	r.require(cfg.Retention.Audit >= 0, setting{"retention", "audit"}, wantNotNegative)
}
