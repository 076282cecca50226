package gate

import (
	"context"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/meter"
	"github.com/tollgate-mcp/tollgate/internal/rules"
	"github.com/tollgate-mcp/tollgate/internal/workspace"
)

// Allowance says who pays for a tool call, and how many they get in a month. That is the workspace's owner,
// except on a licensed workspace, where each person's own license pays.
func (g *Gate) Allowance(ctx context.Context, pass Pass) (meter.Payer, config.Allowance, error) {
	person, own := pass.Caller.Person, pass.License
	switch {
	case pass.Workspace.Access != config.AccessLicensed || person.ID == "":
		plan, err := g.Workspaces.Plans.Of(ctx, pass.Epoch, pass.Workspace.Owner)
		return meter.Payer{AccountID: pass.Workspace.OwnerID}, plan.MonthlyCalls, err
	case own.Plan == "" && own.MonthlyCalls == nil:
		return meter.Payer{AccountID: person.ID, Unmetered: true}, config.Unlimited, nil
	}
	return meter.Payer{AccountID: person.ID}, g.Workspaces.Plans.In(own).MonthlyCalls, nil
}

// Viewer returns what decides how a workspace looks to the caller of a pass.
func (g *Gate) Viewer(ctx context.Context, pass *Pass) (viewer workspace.Viewer, err error) {
	caller, w, plans := &pass.Caller, pass.Workspace, g.Workspaces.Plans
	viewer = workspace.Viewer{Key: caller.Key, Rules: rules.All{caller.Rules, w.RulesOf(caller.Person.ID)}}
	if !plans.HaveRules() && !w.Personal {
		return viewer, nil
	}
	// The installation's workspaces are what it sells, so there each person has their own license's plan.
	plan := config.NoLimits
	if w.OwnerID != "" && (w.Access != config.AccessLicensed || caller.Person.ID == "") {
		plan, err = plans.Of(ctx, pass.Epoch, w.Owner)
	} else if caller.NeedsLicense() {
		plan = plans.In(pass.License)
	}
	viewer.Rules[2], viewer.Identity = plans.Rules(plan), caller.Identity()
	viewer.Identity.Plan, viewer.Identity.Workspace = plan.Name, w.Slug
	return viewer, err
}
