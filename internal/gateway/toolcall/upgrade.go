package toolcall

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file tells a caller who has outgrown their plan where a larger one is sold.

// plansURL is empty unless a larger plan of the caller's own would help them.
func (s *Service) plansURL(v *visit.Visit) string {
	if !v.Caller.NeedsLicense() || !v.PaysOwnWay() {
		return ""
	}
	return s.Door.Gate.Licenses.Shop.PlansURL
}

// withWayOut adds the link to the refusal of a spent allowance.
func (s *Service) withWayOut(v *visit.Visit, err error) error {
	refusal, ok := errors.AsType[*fault.Error](err)
	if url := s.plansURL(v); ok && url != "" && refusal.Reason == meter.ReasonUsedUp {
		refusal.Message += ". For more calls, choose a plan at " + url
	}
	return err
}

// offerUpgrade answers a call to a tool that only the caller's plan withholds, and that a plan on offer has. A client
// still lists such a tool after a trial has ended. Any other tool stays unknown.
func (s *Service) offerUpgrade(ctx context.Context, v *visit.Visit, call Call) (_ wire.Object, ok bool) {
	url := s.plansURL(v)
	plans := v.Workspace.Plans
	own := plans.In(v.License)
	if url == "" || own.Rules == nil || !s.ExplainInChat || !v.Caller.SignedIn() {
		return nil, false
	}
	hasTool := func(offered plan.Plan) bool {
		upgraded := v.Catalog
		upgraded.Rules = v.Catalog.Rules.Replacing(own.Rules, offered.Rules)
		tool, _ := upgraded.Find(ctx, call.Client.Upstream, catalog.Tools, call.Name) // With an error it is nil.
		return tool != nil
	}
	if !slices.ContainsFunc(plans.Offered(), hasTool) {
		return nil, false
	}
	const words = "The user's plan (%s) does not have the tool %s. Tell them so, and that they can choose a plan at %s"
	return wire.ErrorResult(fmt.Sprintf(words, own.Name, call.Name, url)), true
}
