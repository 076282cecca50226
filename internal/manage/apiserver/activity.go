package apiserver

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
)

// During is the part of a request that names a workspace and a period.
type During struct {
	InWorkspace
	From string `query:"from" doc:"Unix seconds, a date or an RFC 3339 time. Absent: the start of the 30 days that end with to"`
	To   string `query:"to" doc:"Likewise, and included. Absent: now"`
}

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

func (a *server) activityRoutes() {
	handle(a, route{pattern: "GET " + api.WorkspacesPath + "/{id}/analytics", id: "getAnalytics", summary: "Sum a workspace's tool calls"}, a.analytics)
	handle(a, route{pattern: "GET " + api.WorkspacesPath + "/{id}/calls", id: "listCalls", summary: "Page through single tool calls"},
		func(ctx context.Context, by auth.Caller, in *callsInput) (api.CallList, error) {
			period, err := in.period(a.Workspaces.Now())
			if err != nil {
				return api.CallList{}, err
			}
			calls, err := a.Workspaces.Calls(ctx, by, in.Ref, period, in.page())
			return api.CallList{NextOffset: in.next(len(calls)), Calls: each(calls, func(c store.Call) api.Call {
				return api.Call{At: c.At.Unix(), Tool: c.Tool, Server: c.Server, Member: c.Member, TokenID: c.TokenID, Duration: float64(c.Micros) / 1000, Outcome: c.Outcome}
			})}, err
		})
}

func (a *server) auditRoutes() {
	handle(a, route{pattern: "GET " + api.AuditPath, id: "listAudit", summary: "List management changes"},
		func(ctx context.Context, by auth.Caller, in *auditInput) (api.AuditList, error) {
			entries, err := a.Workspaces.AuditEntries(ctx, by, in.Workspace, in.page())
			return api.AuditList{NextOffset: in.next(len(entries)), Entries: each(entries, showAuditEntry)}, err
		})
}

func showAuditEntry(e store.AuditEntry) api.AuditEntry {
	return api.AuditEntry{ID: e.ID, At: e.At.Unix(), Actor: e.Actor, Credential: e.Credential, Action: e.Action, WorkspaceID: e.WorkspaceID, TargetID: e.TargetID, Detail: e.Detail}
}

func (a *server) analytics(ctx context.Context, by auth.Caller, in *During) (api.Analytics, error) {
	period, err := in.period(a.Workspaces.Now())
	if err != nil {
		return api.Analytics{}, err
	}
	report, tokenNames, err := a.Workspaces.Analytics(ctx, by, in.Ref, period)
	if err != nil {
		return api.Analytics{}, err
	}
	groups := func(dimension string, label func(name string) api.Group) []api.Group {
		sums := report.By[dimension]
		list := each(slices.Sorted(maps.Keys(sums)), func(name string) api.Group {
			group := label(name)
			group.Name, group.Figures = cmp.Or(group.Name, name), figures(sums[name])
			return group
		})
		if dimension != meter.ByDay {
			slices.SortStableFunc(list, func(a, b api.Group) int { return cmp.Compare(b.Calls, a.Calls) })
		}
		return list
	}
	return api.Analytics{
		Figures: figures(&report.Stats), From: period.From.Unix(), To: period.To.Add(-time.Millisecond).Unix(),
		ByDay:    groups(meter.ByDay, func(name string) api.Group { return api.Group{Day: name} }),
		ByTool:   groups(meter.ByTool, func(name string) api.Group { return api.Group{Tool: name} }),
		ByServer: groups(meter.ByServer, func(name string) api.Group { return api.Group{Server: name} }),
		ByMember: groups(meter.ByMember, func(name string) api.Group { return api.Group{Member: name} }),
		ByToken:  groups(meter.ByToken, func(id string) api.Group { return api.Group{TokenID: id, Name: tokenNames[id]} }),
	}, nil
}

func figures(s *meter.Stats) api.Figures {
	millis := func(percent int64) float64 { return float64(s.Percentile(percent).Microseconds()) / 1000 }
	return api.Figures{Calls: s.Calls, Errors: s.Errors, P50: millis(50), P95: millis(95)}
}

func (d During) period(now time.Time) (period store.Period, _ error) {
	const day, usualDays = 24 * time.Hour, 30
	last, length, err := parseMoment("to", cmp.Or(d.To, strconv.FormatInt(now.Unix(), 10)))
	if period = (store.Period{From: last.Truncate(day).Add(-(usualDays - 1) * day), To: last.Add(length)}); err == nil && d.From != "" {
		period.From, _, err = parseMoment("from", d.From)
	}
	if err == nil && d.To != "" && !period.From.Before(period.To) {
		err = fault.New(fault.Invalid, "from is later than to")
	}
	return period, err
}

// parseMoment returns the start and the length of the second or the day that text names.
func parseMoment(field, text string) (start time.Time, length time.Duration, _ error) {
	const maxSeconds = 1e11 // Anything larger is surely milliseconds.
	if seconds, err := strconv.ParseInt(text, 10, 64); err == nil && 0 <= seconds && seconds < maxSeconds {
		return time.Unix(seconds, 0), time.Second, nil
	}
	if date, err := time.Parse(time.DateOnly, text); err == nil && date.Unix() >= 0 {
		return date, 24 * time.Hour, nil
	}
	if moment, err := time.Parse(time.RFC3339, text); err == nil && moment.Unix() >= 0 {
		return moment.Truncate(time.Second), time.Second, nil
	}
	return time.Time{}, 0, fault.New(fault.Invalid, "%s must be Unix seconds, a date such as 2026-01-31, or an RFC 3339 time, from 1970 on", field)
}
