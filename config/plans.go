package config

import (
	"cmp"
	"errors"
	"math"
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

// Plan is an entry of the plans setting. A limit that it leaves out (nil) is taken from the built-in plan of the same
// name, and is otherwise unlimited.
type Plan struct {
	// Workspaces bounds the workspaces that a person owns.
	Workspaces *Allowance `yaml:"workspaces"`
	// ServersPerWorkspace bounds the servers in each of those.
	ServersPerWorkspace *Allowance `yaml:"servers_per_workspace"`
	// MonthlyCalls bounds the tool calls that are charged to a person in a month.
	MonthlyCalls *Allowance `yaml:"monthly_calls"`
	// Tokens bounds a person's live tokens, in all workspaces together. Left out, it is 10 for customers.
	Tokens *Allowance `yaml:"tokens"`
	// RequestsPerMinute is one limit for all of a person's sign-ins, tokens and keys.
	RequestsPerMinute *Allowance `yaml:"requests_per_minute"`
	// Prices are the ids of the Stripe prices that buy the plan.
	Prices []string `yaml:"prices"`
	// Days is how long a one-time price lasts. Zero means for ever.
	Days int64 `yaml:"days"`
	// Costs says as how many calls a tool counts, by its name or a glob. Any other counts as one.
	Costs map[string]*int64 `yaml:"costs"`
	Rules `yaml:",inline"`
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

// NoLimits is the plan of administrators.
var NoLimits = PlanLimits{
	Name:                "unlimited",
	Workspaces:          Unlimited,
	ServersPerWorkspace: Unlimited,
	MonthlyCalls:        Unlimited,
	Tokens:              Unlimited,
	RequestsPerMinute:   Unlimited,
}

// customerTokens is how many live tokens a customer may have on a plan that does not say.
const customerTokens Allowance = 10

// builtInPlans exist in every installation. The limits that they do not have are unlimited.
var builtInPlans = map[string]struct{ workspaces, servers, calls Allowance }{
	"free":       {workspaces: 3, servers: 5, calls: 5_000},
	"starter":    {workspaces: 10, servers: 15, calls: 50_000},
	"pro":        {workspaces: 50, servers: 50, calls: 500_000},
	"business":   {workspaces: 200, servers: 200, calls: 5_000_000},
	"enterprise": {workspaces: Unlimited, servers: Unlimited, calls: Unlimited},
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
