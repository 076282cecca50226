package admission

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth/toolrules"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

// Count takes one request from the rate limit of the caller's credential, and from that of their plan.
func (g *Gate) Count(pass *Pass) error {
	caller := &pass.Caller
	plans := g.Workspaces.Plans()
	if !plans.HaveRates || !pass.License.Active {
		return g.Rate.Take(caller.Key)
	}
	own := plans.In(pass.License)
	if own.RequestsPerMinute == config.Unlimited {
		return g.Rate.Take(caller.Key)
	}
	err := g.Rate.TakeBoth(caller.Key, meter.Rate{
		Key:       "plan:" + caller.Person.ID,
		PerMinute: int(min(own.RequestsPerMinute, math.MaxInt32)),
		Reason:    reasonPlanRate,
	})
	if refusal, ok := errors.AsType[*fault.Error](err); ok && refusal.Reason == reasonPlanRate {
		refusal.Message = fmt.Sprintf("Rate limit exceeded: the %s plan allows %d requests a minute, "+
			"for all of your sign-ins, tokens and keys together. %s", own.Name, own.RequestsPerMinute, meter.TryAgain(refusal))
	}
	return err
}

const reasonPlanRate = "requests_per_minute"

// PaysOwnWay reports whether the caller's calls count against their own license, and not the workspace's owner's.
// A customer's always do. Anyone else's do in a licensed workspace.
func (p *Pass) PaysOwnWay() bool {
	inLicensed := p.Workspace.Access == config.AccessLicensed && p.Caller.Person.ID != ""
	return inLicensed || p.Workspace.Plans.IsCustomer(p.Caller)
}

// Bill says who pays for a call to a tool, and how much.
func (g *Gate) Bill(ctx context.Context, pass *Pass, tool plan.ToolNames) (meter.Bill, error) {
	w := pass.Workspace
	billTo := func(person store.Account, held license.Answer, paying plan.Plan) meter.Bill {
		return meter.Bill{
			Payer:     meter.PayerOf(person.ID, held),
			Allowance: paying.MonthlyCalls,
			Calls:     paying.Costs.Of(tool),
			Email:     person.Email,
		}
	}
	if !pass.PaysOwnWay() {
		owners, held, err := g.Workspaces.Finder.WithLicense(ctx, w.Plans, pass.Epoch, w.Owner)
		return billTo(w.Owner, held, owners), err
	}
	if pass.Caller.Admin || w.Plans.Unmetered(plan.TermsOf(pass.License)) {
		payer := meter.Payer{AccountID: pass.Caller.Person.ID, Unmetered: true}
		return meter.Bill{Payer: payer, Allowance: config.Unlimited, Calls: 1}, nil
	}
	return billTo(pass.Caller.Person, pass.License, w.Plans.In(pass.License)), nil
}

// Accounts returns those whose share of the installation the caller's work takes: their own, and the workspace's owner's.
func (g *Gate) Accounts(pass *Pass) []string {
	accounts := []string{pass.Caller.Account()}
	if owner := pass.Workspace.Owner; !g.Auth.IsAdmin(owner) {
		accounts = append(accounts, owner.ID)
	}
	return accounts
}

// Viewer returns what decides how a workspace looks to the caller of a pass.
func (g *Gate) Viewer(ctx context.Context, pass *Pass) (workspace.Viewer, error) {
	caller := &pass.Caller
	w := pass.Workspace
	asMember := w.RulesOf(caller.Person.ID)
	if !w.Plans.HaveRules && !w.Personal {
		return workspace.Viewer{Key: caller.Key, Rules: toolrules.All{caller.Rules, asMember}}, nil
	}
	ruling, err := g.rulingPlan(ctx, pass)
	identity := caller.Identity()
	identity.Plan = ruling.Name
	identity.Workspace = w.Slug
	return workspace.Viewer{
		Key:      caller.Key,
		Rules:    toolrules.All{caller.Rules, asMember, ruling.Rules, ruling.FormerRules},
		Identity: identity,
		Epoch:    pass.Epoch,
	}, err
}

// rulingPlan returns the plan whose tool rules hold for the caller. That is the plan that pays, except that
// the installation's workspaces are what it sells: there each person has their own license's plan.
func (g *Gate) rulingPlan(ctx context.Context, pass *Pass) (plan.Plan, error) {
	w := pass.Workspace
	switch {
	case w.OwnerID != "" && !pass.PaysOwnWay():
		return g.Workspaces.Finder.Of(ctx, w.Plans, pass.Epoch, w.Owner)
	case pass.Caller.NeedsLicense():
		return w.Plans.In(pass.License), nil
	}
	return plan.None, nil
}
