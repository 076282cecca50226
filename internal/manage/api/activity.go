package api

// AuditPath is where management changes are listed.
const AuditPath = "/api/audit"

// Figures sums some tool calls.
type Figures struct {
	Calls  int64   `json:"calls"`
	Errors int64   `json:"errors"`
	P50    float64 `json:"p50_ms"`
	P95    float64 `json:"p95_ms"`
}

// Group is the calls that share a day, tool, server, member or token. Only the field for that one is set.
type Group struct {
	Day     string `json:"day,omitempty" example:"2026-01-31"`
	Tool    string `json:"tool,omitempty"`
	Server  string `json:"server,omitempty"`
	Member  string `json:"member,omitempty"`
	TokenID string `json:"token_id,omitempty"`
	Name    string `json:"name" doc:"The same for people; a token's name"`
	Figures
}

// Analytics sums a workspace's tool calls. Days are in order, and the other groups have the busiest first.
type Analytics struct {
	Figures
	From     int64   `json:"from"`
	To       int64   `json:"to"`
	ByDay    []Group `json:"by_day"`
	ByTool   []Group `json:"by_tool"`
	ByServer []Group `json:"by_server"`
	ByMember []Group `json:"by_member"`
	ByToken  []Group `json:"by_token"`
}

// Call is one tool call.
type Call struct {
	At       int64   `json:"at"`
	Tool     string  `json:"tool"`
	Server   string  `json:"server"`
	Member   string  `json:"member"`
	TokenID  string  `json:"token_id"`
	Duration float64 `json:"duration_ms"`
	Outcome  string  `json:"outcome" enum:"ok,tool_error,error,unanswered,cancelled"`
}

// CallList is a page of calls, newest first.
type CallList struct {
	Calls      []Call `json:"calls"`
	NextOffset *int   `json:"next_offset"`
}

// AuditEntry is one management change.
type AuditEntry struct {
	ID          string `json:"id"`
	At          int64  `json:"at"`
	Actor       string `json:"actor" doc:"An email, or admin"`
	Credential  string `json:"credential"`
	Action      string `json:"action" example:"token.issue"`
	WorkspaceID string `json:"workspace_id"`
	TargetID    string `json:"target_id"`
	Detail      string `json:"detail"`
}

// AuditList is a page of changes, newest first.
type AuditList struct {
	Entries    []AuditEntry      `json:"entries"`
	NextOffset *int              `json:"next_offset"`
	Slugs      map[string]string `json:"workspace_slugs,omitempty" doc:"By id, for the entries' workspaces that still exist"`
}
