// Package plan says which limits and tool rules hold for a person, from the plan that their license names.
package plan

import (
	"cmp"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/toolrules"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Plan is what holds for one person.
type Plan struct {
	config.PlanLimits
	// Rules are the plan's tool rules, or nil if it has none.
	Rules *toolrules.Set
	// FormerRules are those of the plan that a person had before their license lapsed. They hold beside Rules.
	FormerRules *toolrules.Set
	// Costs is nil if every call counts as one.
	Costs *Costs
}

// None is the plan of the installation and its administrators. It limits nothing.
var None = Plan{PlanLimits: config.NoLimits}

// Table is the plans of one reading of the settings. It never changes.
type Table struct {
	// Default is the plan of a license that names none, or an unknown one.
	Default Plan
	// ForCustomers is set when license.holders is customers.
	ForCustomers bool
	// HaveRules is set if any plan has tool rules, and HaveRates if any has requests_per_minute.
	HaveRules, HaveRates bool

	// plans is by name, in lower case.
	plans map[string]Plan
	sales []Sale
	// trial names the plan of license.signup, and landing the one after it. Either may be empty.
	trial, landing string
}

// NewTable returns the plans of the settings.
func NewTable(settings config.Config) *Table {
	t := &Table{ForCustomers: settings.License.Holders == config.HoldersCustomers, plans: map[string]Plan{}}
	ruleSets := map[string]*toolrules.Set{}
	costs := map[string]*Costs{}
	for name, given := range settings.Plans {
		ruleSets[strings.ToLower(name)] = toolrules.New(given.Rules)
		costs[strings.ToLower(name)] = newCosts(given.Costs)
	}
	for name, limits := range settings.PlansInForce() {
		t.plans[name] = Plan{PlanLimits: limits, Rules: ruleSets[name], Costs: costs[name]}
		t.HaveRules = t.HaveRules || ruleSets[name] != nil
		t.HaveRates = t.HaveRates || limits.RequestsPerMinute != config.Unlimited
	}
	t.Default = t.plans[settings.DefaultPlan]
	t.sales = t.salesOf(settings.Plans)
	t.trial = settings.License.Signup.Plan
	t.landing = settings.License.Signup.Landing()
	return t
}

// InForce returns the limits of every plan, by its name in lower case.
func (t *Table) InForce() map[string]config.PlanLimits {
	limits := make(map[string]config.PlanLimits, len(t.plans))
	for name, plan := range t.plans {
		limits[name] = plan.PlanLimits
	}
	return limits
}

// IsCustomer reports whether the caller is, or acts for, a customer.
func (t *Table) IsCustomer(caller auth.Caller) bool { return t.ForCustomers && caller.NeedsLicense() }

// In returns the plan that a license names, with the license's own allowance of calls if it has one.
func (t *Table) In(answer license.Answer) Plan { return t.under(TermsOf(answer)) }

// Named returns a plan by its name, or the default one.
func (t *Table) Named(name string) Plan { return t.under(store.Terms{Plan: name}) }

// TermsOf returns the parts of a license that set its limits.
func TermsOf(answer license.Answer) store.Terms {
	return store.Terms{Plan: answer.Plan, MonthlyCalls: answer.MonthlyCalls}
}

// under returns the plan that the terms name, or the default one, with the terms' own allowance of calls.
func (t *Table) under(terms store.Terms) Plan {
	plan, known := t.plans[strings.ToLower(terms.Plan)]
	if !known {
		plan = t.Default
	}
	if terms.MonthlyCalls != nil {
		plan.MonthlyCalls = config.Allowance(*terms.MonthlyCalls)
	}
	return plan
}

// AfterLapse returns what holds for someone who has lost a license with these terms. It is the default plan, cut down
// to their former one wherever that was smaller, so that losing a license never raises a limit.
func (t *Table) AfterLapse(terms store.Terms) Plan {
	former := t.under(terms)
	plan := t.Default
	// A server that is told the plan's name may give more for a larger plan, so the name is the smaller one's.
	named := t.Named(terms.Plan)
	if named.MonthlyCalls < plan.MonthlyCalls {
		plan.Name = named.Name
	}
	plan.Workspaces = min(plan.Workspaces, former.Workspaces)
	plan.ServersPerWorkspace = min(plan.ServersPerWorkspace, former.ServersPerWorkspace)
	plan.MonthlyCalls = min(plan.MonthlyCalls, former.MonthlyCalls)
	plan.Tokens = min(plan.Tokens, former.Tokens)
	plan.RequestsPerMinute = min(plan.RequestsPerMinute, former.RequestsPerMinute)
	plan.FormerRules = former.Rules
	plan.Costs = cmp.Or(former.Costs, plan.Costs)
	return plan
}

// Unmetered reports whether a license's calls in a licensed workspace count against no allowance at all.
// A builder's do if it has neither a plan nor monthly_calls. A customer's never do.
func (t *Table) Unmetered(terms store.Terms) bool {
	return !t.ForCustomers && terms.Plan == "" && terms.MonthlyCalls == nil
}

// Unlimited reports whether a license may make any number of calls in a licensed workspace, for whichever reason.
func (t *Table) Unlimited(terms store.Terms) bool { return t.Allowance(terms) == config.Unlimited }

// Allowance returns the calls that a license may make in a licensed workspace in a month.
func (t *Table) Allowance(terms store.Terms) config.Allowance {
	if t.Unmetered(terms) {
		return config.Unlimited
	}
	return t.under(terms).MonthlyCalls
}
