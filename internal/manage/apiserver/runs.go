package apiserver

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/toolcall"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/trigger"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

type (
	runsInput struct {
		AtProgram
		Paging
	}
	callToolInput struct {
		InWorkspace
		Name string `path:"name"`
		Body api.ToolArguments
	}
	addTriggerInput struct {
		AtLink
		Body api.NewTrigger
	}
	triggerInput struct {
		AtLink
		ID string `path:"triggerId"`
	}
)

func (a *server) runRoutes() {
	const triggers = api.WorkspacesPath + "/{id}/servers/{wsServerId}/triggers"
	handle(a, route{pattern: "POST " + triggers, id: "addTrigger", summary: "Have a skill run as you, on a schedule or by a webhook", status: http.StatusCreated}, a.addTrigger)
	handle(a, route{pattern: "GET " + triggers, id: "listTriggers", summary: "List a skill's triggers"},
		func(ctx context.Context, by auth.Caller, in *AtLink) (api.TriggerList, error) {
			found, err := a.Workspaces.Triggers(ctx, by, in.Ref, in.Link)
			return api.TriggerList{each(found, a.showTrigger)}, err
		})
	handle(a, route{pattern: "DELETE " + triggers + "/{triggerId}", id: "removeTrigger", summary: "Remove a trigger"},
		func(ctx context.Context, by auth.Caller, in *triggerInput) (api.Success, error) {
			return succeeded(a.Workspaces.RemoveTrigger(ctx, by, in.Ref, in.Link, in.ID))
		})
	handle(a, route{pattern: "POST " + api.WorkspacesPath + "/{id}/tools/{name}", id: "callTool", summary: "Call a workspace's tool as yourself"},
		func(ctx context.Context, by auth.Caller, in *callToolInput) (api.ToolResult, error) {
			w, _, err := a.Workspaces.Get(ctx, by, in.Ref)
			if err != nil {
				return api.ToolResult{}, err
			}
			call := toolcall.Call{Name: in.Name, Arguments: wire.Raw(in.Body.Arguments)}
			result, err := a.Tools.CallAs(ctx, by, w.ID, call)
			return api.ToolResult{json.RawMessage(result.Raw())}, err
		})
}

func (a *server) addTrigger(ctx context.Context, by auth.Caller, in *addTriggerInput) (api.Trigger, error) {
	wanted := in.Body
	if (wanted.Type == "cron") != (wanted.Cron != "") {
		return api.Trigger{}, fault.New(fault.Invalid, "cron is required with the type cron, and only with it")
	}
	added, secret, err := a.Workspaces.AddTrigger(ctx, by, in.Ref, in.Link, workspace.TriggerRequest{Cron: wanted.Cron, Timezone: wanted.Timezone, Input: wire.Raw(wanted.Input)})
	shown := a.showTrigger(added)
	shown.Secret = secret
	return shown, err
}

func (a *server) showTrigger(t store.Trigger) api.Trigger {
	shown := api.Trigger{ID: t.ID, SetBy: t.SetByEmail, NextAt: unixOrNull(t.NextAt), NewTrigger: api.NewTrigger{Type: "cron", Cron: t.Cron, Timezone: t.Timezone, Input: json.RawMessage(t.Input)}}
	if t.Cron == "" {
		shown.Type, shown.Input, shown.URL = "webhook", nil, a.Settings.PublicURL+trigger.Path+t.ID
	}
	return shown
}

func showRun(r store.Run) api.Run {
	shown := api.Run{
		ID: r.ID, At: r.At.Unix(), WorkspaceID: r.WorkspaceID, Actor: r.Actor, Source: r.Source, Status: "ok", Error: r.Error, DurationMS: float64(r.Micros) / 1000,
		Logs: append([]string{}, r.Logs...), Steps: each(r.Steps, func(s store.StepOutcome) api.Step {
			return api.Step{ID: s.ID, Tool: s.Tool, Outcome: s.Outcome, DurationMS: float64(s.Micros) / 1000}
		}),
	}
	if r.Error != "" {
		shown.Status = "failed"
	}
	return shown
}
