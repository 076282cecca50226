package api

import "encoding/json"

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
