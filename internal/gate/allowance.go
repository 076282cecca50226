package gate

import (
	"context"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/meter"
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
