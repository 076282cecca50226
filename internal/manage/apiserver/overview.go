package apiserver

import (
	"context"
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/overview"
)

type overviewInput struct {
	Fresh bool `query:"fresh" doc:"Sum everything now, which takes a while in a large installation"`
}

func (h *handlers) overviewRoutes() {
	handle(h, h.getOverview, route{
		pattern: "GET " + api.OverviewPath,
		id:      "getOverview",
		summary: "Sum the licenses and the calls, and say what a shop still lacks",
	})
}

func (h *handlers) getOverview(ctx context.Context, by auth.Caller, in *overviewInput) (api.Overview, error) {
	summary, err := h.Overview.Get(ctx, by, in.Fresh)
	if err != nil {
		return api.Overview{}, err
	}
	shown := h.showSummary(summary)
	steps := overview.Setup(h.Settings, h.Workspaces.Plans(), func() bool { return h.hasTools(ctx, by) })
	if h.licensesOnly {
		steps = slices.DeleteFunc(steps, func(step overview.Step) bool { return step.ID == overview.ToolsStep })
	}
	shown.Setup = each(steps, func(step overview.Step) api.SetupStep { return api.SetupStep(step) })

	refusals, err := h.Licenses.Refusals(ctx, by, store.Page{Limit: overview.Listed})
	shown.Refusals = each(refusals, showRefusal)
	return shown, err
}

func (h *handlers) showSummary(s *overview.Summary) api.Overview {
	showNamed := func(n store.NamedCalls) api.NamedCalls { return api.NamedCalls(n) }
	shown := api.Overview{
		AsOf:      s.AsOf.Unix(),
		Kept:      s.IsKept,
		Lapsing:   each(s.Lapsing, h.showLicense),
		Near:      each(s.Near, showUse),
		NearCount: s.NearCount,
		From:      s.From.Unix(),
		ByDay:     each(s.ByDay, func(d store.DayFigures) api.DayCalls { return showDayCalls(d.DayCalls) }),
		Tools:     each(s.Tools, showNamed),
		Customers: each(s.Customers, showNamed),
	}
	for _, day := range s.ByDay {
		shown.Calls += day.Calls
		shown.Errors += day.Errors
	}
	if h.Settings.License.URL == "" {
		shown.Licenses = new(api.LicenseCounts(s.Licenses))
	}
	return shown
}

func showUse(u overview.Use) api.AllowanceUse {
	return api.AllowanceUse{
		Email:        u.Email,
		Plan:         u.Plan,
		Calls:        u.Calls,
		MonthlyCalls: u.Allowance,
	}
}

// hasTools reports whether the default workspace, or another that a license opens, lists a tool. It waits only briefly
// for the servers.
func (h *handlers) hasTools(ctx context.Context, by auth.Caller) bool {
	if h.licensesOnly {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	lists := func(ref string) bool {
		list, err := h.listTools(ctx, by, &listToolsInput{InWorkspace: InWorkspace{Ref: ref}})
		return err == nil && len(list.Tools) > 0
	}
	if lists(config.DefaultWorkspace) {
		return true
	}
	// If this fails, the step shows as missing, and says to check the server.
	others, _ := h.Workspaces.Store.UnjoinedWorkspaces(ctx, "")
	return slices.ContainsFunc(others, func(w store.CountedWorkspace) bool { return lists(w.ID) })
}
