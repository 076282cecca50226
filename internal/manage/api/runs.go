package api

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/toolcall"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/trigger"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// ToolArguments asks for one call.
type ToolArguments struct {
	Arguments json.RawMessage `json:"arguments,omitempty"`
}

// ToolResult is what a tool answered.
type ToolResult struct {
	Result json.RawMessage `json:"result" doc:"The MCP result"`
}

// Trial is what a function's draft answered.
type Trial struct {
	Result     json.RawMessage `json:"result" doc:"The MCP result"`
	Logs       []string        `json:"logs"`
	DurationMS float64         `json:"duration_ms"`
}

// Run is one run of a function or skill.
type Run struct {
	ID          string   `json:"id"`
	At          int64    `json:"at"`
	WorkspaceID string   `json:"workspace_id" doc:"Empty for a trial"`
	Actor       string   `json:"actor" doc:"The email of whom it ran for"`
	Source      string   `json:"source" enum:"call,trial,schedule,webhook"`
	Status      string   `json:"status" enum:"ok,failed"`
	Error       string   `json:"error,omitempty"`
	DurationMS  float64  `json:"duration_ms"`
	Logs        []string `json:"logs"`
	Steps       []Step   `json:"steps" doc:"Those that were reached"`
}

// Step is how one step of a skill ended.
type Step struct {
	ID         string  `json:"id"`
	Tool       string  `json:"tool"`
	Outcome    string  `json:"outcome" enum:"ok,skipped,failed"`
	DurationMS float64 `json:"duration_ms"`
}

// RunList is a page of runs, newest first.
type RunList struct {
	Runs       []Run `json:"runs"`
	NextOffset *int  `json:"next_offset"`
}

// NewTrigger asks for a trigger.
type NewTrigger struct {
	Type     string          `json:"type" enum:"cron,webhook"`
	Cron     string          `json:"cron,omitempty" maxLength:"200" example:"0 9 * * MON-FRI"`
	Timezone string          `json:"timezone,omitempty" maxLength:"100" doc:"Absent: UTC"`
	Input    json.RawMessage `json:"input,omitempty" doc:"What each scheduled run gets"`
}

// Trigger runs a linked skill as the person who set it.
type Trigger struct {
	NewTrigger
	ID     string `json:"id"`
	SetBy  string `json:"set_by"`
	NextAt *int64 `json:"next_at"`
	URL    string `json:"url,omitempty"`
	Secret string `json:"secret,omitempty" doc:"Shown once. Requests are signed with it as Standard Webhooks are"`
}

// TriggerList is a link's triggers.
type TriggerList struct {
	Triggers []Trigger `json:"triggers"`
}

type (
	runsInput struct {
		AtProgram
		Paging
	}
	callToolInput struct {
		InWorkspace
		Name string `path:"name"`
		Body ToolArguments
	}
	addTriggerInput struct {
		AtLink
		Body NewTrigger
	}
	triggerInput struct {
		AtLink
		ID string `path:"triggerId"`
	}
)

func (a *api) runRoutes() {
	const triggers = WorkspacesPath + "/{id}/servers/{wsServerId}/triggers"
	handle(a, route{pattern: "POST " + triggers, id: "addTrigger", summary: "Have a skill run as you, on a schedule or by a webhook", status: http.StatusCreated}, a.addTrigger)
	handle(a, route{pattern: "GET " + triggers, id: "listTriggers", summary: "List a skill's triggers"},
		func(ctx context.Context, by auth.Caller, in *AtLink) (TriggerList, error) {
			found, err := a.Workspaces.Triggers(ctx, by, in.Ref, in.Link)
			return TriggerList{each(found, a.showTrigger)}, err
		})
	handle(a, route{pattern: "DELETE " + triggers + "/{triggerId}", id: "removeTrigger", summary: "Remove a trigger"},
		func(ctx context.Context, by auth.Caller, in *triggerInput) (Success, error) {
			return succeeded(a.Workspaces.RemoveTrigger(ctx, by, in.Ref, in.Link, in.ID))
		})
	handle(a, route{pattern: "POST " + WorkspacesPath + "/{id}/tools/{name}", id: "callTool", summary: "Call a workspace's tool as yourself"},
		func(ctx context.Context, by auth.Caller, in *callToolInput) (ToolResult, error) {
			w, _, err := a.Workspaces.Get(ctx, by, in.Ref)
			if err != nil {
				return ToolResult{}, err
			}
			call := toolcall.Call{Name: in.Name, Arguments: wire.Raw(in.Body.Arguments)}
			result, err := a.Tools.CallAs(ctx, by, w.ID, call)
			return ToolResult{json.RawMessage(result.Raw())}, err
		})
}

func (a *api) addTrigger(ctx context.Context, by auth.Caller, in *addTriggerInput) (Trigger, error) {
	wanted := in.Body
	if (wanted.Type == "cron") != (wanted.Cron != "") {
		return Trigger{}, fault.New(fault.Invalid, "cron is required with the type cron, and only with it")
	}
	added, secret, err := a.Workspaces.AddTrigger(ctx, by, in.Ref, in.Link, workspace.TriggerRequest{Cron: wanted.Cron, Timezone: wanted.Timezone, Input: wire.Raw(wanted.Input)})
	shown := a.showTrigger(added)
	shown.Secret = secret
	return shown, err
}

func (a *api) showTrigger(t store.Trigger) Trigger {
	shown := Trigger{ID: t.ID, SetBy: t.SetByEmail, NextAt: unixOrNull(t.NextAt), NewTrigger: NewTrigger{Type: "cron", Cron: t.Cron, Timezone: t.Timezone, Input: json.RawMessage(t.Input)}}
	if t.Cron == "" {
		shown.Type, shown.Input, shown.URL = "webhook", nil, a.Settings.PublicURL+trigger.Path+t.ID
	}
	return shown
}

func showRun(r store.Run) Run {
	shown := Run{
		ID: r.ID, At: r.At.Unix(), WorkspaceID: r.WorkspaceID, Actor: r.Actor, Source: r.Source, Status: "ok", Error: r.Error, DurationMS: float64(r.Micros) / 1000,
		Logs: append([]string{}, r.Logs...), Steps: each(r.Steps, func(s store.StepOutcome) Step {
			return Step{ID: s.ID, Tool: s.Tool, Outcome: s.Outcome, DurationMS: float64(s.Micros) / 1000}
		}),
	}
	if r.Error != "" {
		shown.Status = "failed"
	}
	return shown
}
