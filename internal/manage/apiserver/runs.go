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

func (h *handlers) runRoutes() {
	const triggers = linkPath + "/triggers"
	handle(h, h.addTrigger, route{
		pattern: "POST " + triggers,
		id:      "addTrigger",
		summary: "Have a skill run as you, on a schedule or by a webhook",
		status:  http.StatusCreated,
	})
	handle(h, h.listTriggers, route{
		pattern: "GET " + triggers,
		id:      "listTriggers",
		summary: "List a skill's triggers",
	})
	handle(h, h.removeTrigger, route{
		pattern: "DELETE " + triggers + "/{triggerId}",
		id:      "removeTrigger",
		summary: "Remove a trigger",
	})
	handle(h, h.callTool, route{
		pattern: "POST " + api.WorkspacesPath + "/{id}/tools/{name}",
		id:      "callTool",
		summary: "Call a workspace's tool as yourself",
	})
}

func (h *handlers) listTriggers(ctx context.Context, by auth.Caller, in *AtLink) (api.TriggerList, error) {
	found, err := h.Workspaces.Triggers(ctx, by, in.Ref, in.Link)
	return api.TriggerList{Triggers: each(found, h.showTrigger)}, err
}

func (h *handlers) removeTrigger(ctx context.Context, by auth.Caller, in *triggerInput) (api.Success, error) {
	return succeeded(h.Workspaces.RemoveTrigger(ctx, by, in.Ref, in.Link, in.ID))
}

func (h *handlers) callTool(ctx context.Context, by auth.Caller, in *callToolInput) (api.ToolResult, error) {
	w, _, err := h.Workspaces.Get(ctx, by, in.Ref)
	if err != nil {
		return api.ToolResult{}, err
	}
	call := toolcall.Call{Name: in.Name, Arguments: wire.Raw(in.Body.Arguments)}
	result, err := h.Tools.CallAs(ctx, by, w.ID, call)
	return api.ToolResult{Result: json.RawMessage(result.Raw())}, err
}

func (h *handlers) addTrigger(ctx context.Context, by auth.Caller, in *addTriggerInput) (api.Trigger, error) {
	wanted := in.Body
	isSchedule := wanted.Type == "cron"
	hasCron := wanted.Cron != ""
	if isSchedule != hasCron {
		return api.Trigger{}, fault.New(fault.Invalid, "cron is required with the type cron, and only with it")
	}
	request := workspace.TriggerRequest{Cron: wanted.Cron, Timezone: wanted.Timezone, Input: wire.Raw(wanted.Input)}
	added, secret, err := h.Workspaces.AddTrigger(ctx, by, in.Ref, in.Link, request)
	shown := h.showTrigger(added)
	shown.Secret = secret
	return shown, err
}

func (h *handlers) showTrigger(t store.Trigger) api.Trigger {
	shown := api.Trigger{
		ID:     t.ID,
		SetBy:  t.SetByEmail,
		NextAt: unixOrNull(t.NextAt),
		NewTrigger: api.NewTrigger{
			Type:     "cron",
			Cron:     t.Cron,
			Timezone: t.Timezone,
			Input:    json.RawMessage(t.Input),
		},
	}
	if t.Cron == "" {
		shown.Type = "webhook"
		shown.Input = nil
		shown.URL = h.Settings.PublicURL + trigger.Path + t.ID
	}
	return shown
}

func showRun(r store.Run) api.Run {
	shown := api.Run{
		ID:          r.ID,
		At:          r.At.Unix(),
		WorkspaceID: r.WorkspaceID,
		Actor:       r.Actor,
		Source:      r.Source,
		Status:      "ok",
		Error:       r.Error,
		DurationMS:  millis(r.Micros),
		Logs:        orEmpty(r.Logs),
		Steps:       each(r.Steps, showStep),
	}
	if r.Error != "" {
		shown.Status = "failed"
	}
	return shown
}

func showStep(s store.StepOutcome) api.Step {
	return api.Step{
		ID:         s.ID,
		Tool:       s.Tool,
		Outcome:    s.Outcome,
		DurationMS: millis(s.Micros),
	}
}
