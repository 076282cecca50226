// Package plan says which limits hold for a person, from the plan that their license names.
package plan

import (
	"context"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/rules"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Finder looks plans up.
type Finder struct {
	auth     *auth.Authenticator
	licenses *license.Checker
	plans    map[string]config.PlanLimits
	// rules holds those of the plans that have some.
	rules    map[string]*rules.Set
	fallback config.PlanLimits
	resource string
}

// NewFinder returns a Finder for the plans in the settings.
func NewFinder(settings config.Config, authenticator *auth.Authenticator, licenses *license.Checker) *Finder {
	plans := settings.PlansInForce()
	f := &Finder{
		auth: authenticator, licenses: licenses, plans: plans, rules: map[string]*rules.Set{}, fallback: plans[settings.DefaultPlan], resource: settings.PublicURL + auth.API.Path,
	}
	for name, given := range settings.Plans {
		if !given.IsZero() {
			f.rules[strings.ToLower(name)] = rules.New(given.Rules)
		}
	}
	return f
}

// HaveRules reports whether any plan has tool rules.
func (f *Finder) HaveRules() bool { return len(f.rules) > 0 }

// Rules returns a plan's tool rules.
func (f *Finder) Rules(plan config.PlanLimits) *rules.Set { return f.rules[plan.Name] }

// Of returns the plan of a workspace's owner, who need not be the caller. The installation, which is the empty
// account, and its admins have no limits. Someone whose license has lapsed has the default plan.
func (f *Finder) Of(ctx context.Context, at store.Epoch, owner store.Account) (config.PlanLimits, error) {
	if owner.ID == "" || f.auth.IsAdmin(owner) {
		return config.NoLimits, nil
	}
	answer, err := f.licenses.Check(ctx, at, license.Request{Subject: owner.Subject, Email: owner.Email, Resource: f.resource, Delegated: true})
	if err != nil || !answer.Active {
		return f.fallback, err
	}
	return f.In(answer), nil
}

// In returns the plan that a license names, or the default one, with the license's own allowance of calls if it has one.
func (f *Finder) In(answer license.Answer) config.PlanLimits {
	limits, known := f.plans[strings.ToLower(answer.Plan)]
	if !known {
		limits = f.fallback
	}
	if answer.MonthlyCalls != nil {
		limits.MonthlyCalls = config.Allowance(*answer.MonthlyCalls)
	}
	return limits
}

// InForce returns every plan, by its name in lower case.
func (f *Finder) InForce() map[string]config.PlanLimits { return f.plans }

// Unlimited reports whether a license with this plan and monthly_calls may make any number of calls in a licensed workspace.
func (f *Finder) Unlimited(plan string, monthlyCalls *int64) bool {
	if plan == "" && monthlyCalls == nil {
		return true
	}
	return f.In(license.Answer{Plan: plan, MonthlyCalls: monthlyCalls}).MonthlyCalls == config.Unlimited
}
