package toolcall

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file tells a caller who has outgrown their plan where a larger one is sold.

// shopFor has no URL unless the caller's own plan is what holds them back.
func (s *Service) shopFor(v *visit.Visit) license.Shop {
	if !v.Caller.NeedsLicense() || !v.PaysOwnWay() {
		return license.Shop{}
	}
	shop := s.Door.Gate.Licenses.Shop
	// Whoever's payment fails lands on the free plan, if there is one. Anyone else is refused at the gate.
	if !v.Workspace.Plans.IsLanding(v.Workspace.Plans.In(v.License)) {
		shop.PaymentURL = ""
	}
	return shop
}

// withWayOut adds the link to the refusal of a spent allowance.
func (s *Service) withWayOut(v *visit.Visit, err error) error {
	refusal, ok := errors.AsType[*fault.Error](err)
	if !ok || refusal.Reason != meter.ReasonUsedUp {
		return err
	}
	shop := s.shopFor(v)
	plans := v.Workspace.Plans
	own := plans.In(v.License)
	isLarger := func(other plan.Plan) bool { return other.MonthlyCalls > own.MonthlyCalls }
	// Without prices, plans are sold as keys or on the seller's own site, and there may be any.
	hasLarger := len(plans.Sales()) == 0 || slices.ContainsFunc(plans.Offered(), isLarger)
	switch {
	case shop.PlansURL != "" && hasLarger:
		refusal.Message += ". For more calls, choose a plan at " + shop.PlansURL + shop.OrPayment()
	case shop.PlansURL == "" && shop.RedeemURL != "":
		refusal.Message += ". For more calls, redeem a license key at " + shop.RedeemURL
	case shop.SupportURL != "":
		refusal.Message += ". For more calls, ask at " + shop.SupportURL
	}
	return err
}

// offerUpgrade answers a call to a tool that only the caller's plan withholds, and that a plan on offer has. A client
// still lists such a tool after a trial has ended. Any other tool stays unknown.
func (s *Service) offerUpgrade(ctx context.Context, v *visit.Visit, call Call) (_ wire.Object, ok bool) {
	shop := s.shopFor(v)
	plans := v.Workspace.Plans
	own := plans.In(v.License)
	if shop.PlansURL == "" || own.Rules == nil || !s.ExplainInChat || !v.Caller.SignedIn() {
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
	return wire.ErrorResult(fmt.Sprintf(words, own.Name, call.Name, shop.PlansURL+shop.OrPayment())), true
}
