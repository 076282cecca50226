package apiserver

import (
	"context"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

func (h *handlers) standingRoute() {
	handle(h, h.getStanding, route{
		pattern: "GET " + api.StandingPath,
		id:      "getOwnLicense",
		summary: "Show whether you have a license, and when it ends",
		openTo:  unlicensed,
	})
}

func (h *handlers) getStanding(ctx context.Context, by auth.Caller, _ *none) (api.Standing, error) {
	pass := passIn(ctx)
	shown := api.Standing{Status: store.LicenseActive, ExpiresAt: pass.License.ExpiresAt}
	if pass.Refusal != nil {
		shown.Status = pass.Refusal.Reason
	}
	source, err := h.Licenses.OwnSource(ctx, by)
	// A seat in a domain's license may hold in place of all that is their own.
	isOutranked := pass.License.Active && (source.Plan != pass.License.Plan || !source.IsLive(h.Licenses.Now()))
	if err != nil || isOutranked {
		return shown, err
	}

	shown.Source = string(source.Kind)
	shown.Renews = source.Renews
	shown.Why = source.Why
	shown.Then = h.Licenses.PlanAfter(source)
	if source.Kind == store.SourceSubscription || source.Kind == store.SourcePurchase {
		shown.Purchase = source.Ref
	}
	return shown, nil
}
