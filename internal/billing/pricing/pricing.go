// Package pricing is the price list: the plans that a stranger can get, what each costs, and what it gives.
// The sign-in pages and the customer's pages both show it, with the template and the style sheet of this package.
package pricing

import (
	"cmp"
	"context"
	"slices"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/billing"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
)

// Path is where anyone can see the list.
const Path = "/pricing"

// Elsewhere returns license.help_url, unless that is the list at Path.
func Elsewhere(settings config.Config) string {
	if settings.License.HelpURL == settings.PublicURL+Path {
		return ""
	}
	return settings.License.HelpURL
}

// Source is what the list is made from.
type Source struct {
	// Billing is nil unless the settings name a Stripe account.
	Billing *billing.Service
	Plans   func() *plan.Table
	Signup  config.Signup
	// ToolsOf lists the tools that a plan's holders get. It leaves out those of a server that does not answer.
	ToolsOf func(context.Context, plan.Plan) []Tool
}

// List has the plans from the smallest to the largest.
type List struct {
	Plans []Plan
	// Incomplete is set if prices are left out because Stripe cannot be reached.
	Incomplete bool
}

// Plan is one entry of the list.
type Plan struct {
	config.PlanLimits
	// Offers are its prices, in the order of the settings.
	Offers []billing.Offer
	// IsFree is set if it comes with signing up, or with the end of a trial.
	IsFree bool
	// TrialDays is how long a newcomer has it for nothing.
	TrialDays int64
	// Tools has first those that the plan before it lacks.
	Tools []Tool
}

// Tool is one that a plan has.
type Tool struct {
	Name string
	// Calls is as how many it counts.
	Calls int64
}

// List returns the plans that are on sale, or that come with signing up.
func (s *Source) List(ctx context.Context) List {
	var list List
	var offers []billing.Offer
	if s.Billing != nil {
		var isWhole bool
		offers, isWhole = s.Billing.Offers(ctx)
		list.Incomplete = !isWhole
	}

	var smaller []Tool
	for _, named := range s.plansAmong(offers) {
		entry := s.describe(named, offers)
		entry.Tools = newFirst(s.ToolsOf(ctx, named), smaller)
		smaller = entry.Tools
		list.Plans = append(list.Plans, entry)
	}
	return list
}

// ForSale leaves out the plans that have no price.
func (l List) ForSale() List {
	l.Plans = slices.DeleteFunc(slices.Clone(l.Plans), func(p Plan) bool { return len(p.Offers) == 0 })
	return l
}

// plansAmong returns the plans of the offers and of signing up, from the smallest to the largest.
func (s *Source) plansAmong(offers []billing.Offer) (plans []plan.Plan) {
	names := []string{s.Signup.Landing(), s.Signup.Plan}
	for _, offer := range offers {
		names = append(names, offer.Plan)
	}
	table := s.Plans()
	for i, name := range names {
		if name != "" && !slices.Contains(names[:i], name) {
			plans = append(plans, table.Named(name))
		}
	}
	slices.SortStableFunc(plans, func(a, b plan.Plan) int { return cmp.Compare(a.MonthlyCalls, b.MonthlyCalls) })
	return plans
}

func (s *Source) describe(named plan.Plan, offers []billing.Offer) Plan {
	entry := Plan{PlanLimits: named.PlanLimits, IsFree: named.Name == s.Signup.Landing()}
	if named.Name == s.Signup.Plan {
		entry.TrialDays = s.Signup.Days
		entry.IsFree = entry.IsFree || s.Signup.Days == 0
	}
	for _, offer := range offers {
		if offer.Plan == named.Name {
			entry.Offers = append(entry.Offers, offer)
		}
	}
	return entry
}

// newFirst moves to the front the tools that a smaller plan lacks, since a card has room for only a few.
func newFirst(tools, smaller []Tool) []Tool {
	had := map[string]bool{}
	for _, tool := range smaller {
		had[tool.Name] = true
	}
	var added, kept []Tool
	for _, tool := range tools {
		if had[tool.Name] {
			kept = append(kept, tool)
		} else {
			added = append(added, tool)
		}
	}
	return append(added, kept...)
}
