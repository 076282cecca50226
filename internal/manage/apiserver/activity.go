package apiserver

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
)

type (
	callsInput struct {
		During
		Paging
	}
	auditInput struct {
		Workspace string `query:"workspace" doc:"An id or slug"`
		Paging
	}
)

func (h *handlers) activityRoutes() {
	handle(h, h.getAnalytics, route{
		pattern: "GET " + api.WorkspacesPath + "/{id}/analytics",
		id:      "getAnalytics",
		summary: "Sum a workspace's tool calls",
	})
	handle(h, h.listCalls, route{
		pattern: "GET " + api.WorkspacesPath + "/{id}/calls",
		id:      "listCalls",
		summary: "Page through single tool calls",
	})
}

func (h *handlers) listCalls(ctx context.Context, by auth.Caller, in *callsInput) (api.CallList, error) {
	period, err := in.period(h.Workspaces.Now())
	if err != nil {
		return api.CallList{}, err
	}
	calls, err := h.Workspaces.Calls(ctx, by, in.Ref, period, in.page())
	return api.CallList{Calls: each(calls, showCall), NextOffset: in.next(len(calls))}, err
}

func showCall(c store.Call) api.Call {
	return api.Call{
		At:       c.At.Unix(),
		Tool:     c.Tool,
		Server:   c.Server,
		Member:   c.Member,
		TokenID:  c.TokenID,
		Duration: millis(c.Micros),
		Outcome:  c.Outcome,
	}
}

func (h *handlers) auditRoutes() {
	handle(h, h.listAudit, route{
		pattern: "GET " + api.AuditPath,
		id:      "listAudit",
		summary: "List management changes",
	})
}

func (h *handlers) listAudit(ctx context.Context, by auth.Caller, in *auditInput) (api.AuditList, error) {
	entries, err := h.Workspaces.AuditEntries(ctx, by, in.Workspace, in.page())
	if err != nil {
		return api.AuditList{}, err
	}
	slugs, err := h.Workspaces.SlugsIn(ctx, entries)
	return api.AuditList{NextOffset: in.next(len(entries)), Entries: each(entries, showAuditEntry), Slugs: slugs}, err
}

func showAuditEntry(e store.AuditEntry) api.AuditEntry {
	return api.AuditEntry{
		ID:          e.ID,
		At:          e.At.Unix(),
		Actor:       e.Actor,
		Credential:  e.Credential,
		Action:      e.Action,
		WorkspaceID: e.WorkspaceID,
		TargetID:    e.TargetID,
		Detail:      e.Detail,
	}
}

func (h *handlers) getAnalytics(ctx context.Context, by auth.Caller, in *During) (api.Analytics, error) {
	period, err := in.period(h.Workspaces.Now())
	if err != nil {
		return api.Analytics{}, err
	}
	report, tokenNames, err := h.Workspaces.Analytics(ctx, by, in.Ref, period)
	if err != nil {
		return api.Analytics{}, err
	}

	day := func(name string) api.Group { return api.Group{Day: name} }
	tool := func(name string) api.Group { return api.Group{Tool: name} }
	server := func(name string) api.Group { return api.Group{Server: name} }
	member := func(name string) api.Group { return api.Group{Member: name} }
	token := func(id string) api.Group { return api.Group{TokenID: id, Name: tokenNames[id]} }
	// A period ends just before its To, and the answer names the last second in it.
	last := period.To.Add(-time.Millisecond)
	return api.Analytics{
		Figures:  figures(&report.Stats),
		From:     period.From.Unix(),
		To:       last.Unix(),
		ByDay:    showGroups(report.By[meter.ByDay], day),
		ByTool:   busiestFirst(showGroups(report.By[meter.ByTool], tool)),
		ByServer: busiestFirst(showGroups(report.By[meter.ByServer], server)),
		ByMember: busiestFirst(showGroups(report.By[meter.ByMember], member)),
		ByToken:  busiestFirst(showGroups(report.By[meter.ByToken], token)),
	}, nil
}

// showGroups lists sums in the order of their keys. label puts a key in the field that is for it.
func showGroups(sums map[string]*meter.Stats, label func(key string) api.Group) []api.Group {
	keys := slices.Sorted(maps.Keys(sums))
	return each(keys, func(key string) api.Group {
		group := label(key)
		group.Name = cmp.Or(group.Name, key)
		group.Figures = figures(sums[key])
		return group
	})
}

func busiestFirst(groups []api.Group) []api.Group {
	slices.SortStableFunc(groups, func(a, b api.Group) int { return cmp.Compare(b.Calls, a.Calls) })
	return groups
}

func figures(s *meter.Stats) api.Figures {
	return api.Figures{
		Calls:  s.Calls,
		Errors: s.Errors,
		P50:    millis(s.Percentile(50).Microseconds()),
		P95:    millis(s.Percentile(95).Microseconds()),
	}
}
