package api

// ConnectionsPath is where people's own accounts at servers are.
const ConnectionsPath = "/api/connections"

// RulesChange sets tool rules. An absent field stays as it is.
type RulesChange struct {
	Allow    []string `json:"allow,omitzero" required:"false" doc:"Globs over exposed names, of which a tool must match one. Empty: all tools"`
	Deny     []string `json:"deny,omitzero" required:"false" doc:"Globs that a tool must not match. They win over allow"`
	ReadOnly *bool    `json:"read_only,omitempty" doc:"Only the tools marked readOnlyHint"`
}

// Rules are tool rules as they stand.
type Rules struct {
	Allow    []string `json:"allow"`
	Deny     []string `json:"deny"`
	ReadOnly bool     `json:"read_only"`
}

// ControlsChange sets what a workspace has turned on for a server.
type ControlsChange struct {
	RulesChange
	Pin             *bool    `json:"pin,omitempty" doc:"Withhold a tool that is new or has changed, until it is approved"`
	ForwardIdentity *bool    `json:"forward_identity,omitempty" doc:"Tell the server who is calling, in Tollgate-Identity"`
	ClientID        *string  `json:"client_id,omitempty" maxLength:"500" doc:"With auth_type oauth, Tollgate's client there. Empty: it registers itself"`
	Scopes          []string `json:"scopes,omitzero" required:"false" maxItems:"50" doc:"With auth_type oauth, what to ask for. Empty: what the server names"`
	Tags            []string `json:"tags,omitzero" required:"false" maxItems:"200" doc:"With an OpenAPI document, only the operations that have one of these. Empty: all"`
}

// ToolChange is a tool of a pinned server that waits for approval, or the new base URL of a REST API.
type ToolChange struct {
	Tool   string `json:"tool" doc:"The server's own name for it, or (base URL)"`
	Change string `json:"change" enum:"new,changed"`
	Diff   string `json:"diff" doc:"A unified diff of its definition"`
}

// ToolChanges lists the tools of a pinned server that wait for approval. Its Revision is their fingerprint.
type ToolChanges struct {
	Changes  []ToolChange `json:"changes"`
	Revision string       `json:"tools_revision" doc:"Give it when you approve, so that nothing newer is approved unseen"`
}

// Connection is a person's own account at a server.
type Connection struct {
	ID        string `json:"id"`
	Email     string `json:"email"`
	Workspace string `json:"workspace" doc:"Its slug"`
	Server    string `json:"server"`
	CreatedAt int64  `json:"created_at"`
}

// ConnectionList is a page of the caller's connections, or for an administrator of everyone's.
type ConnectionList struct {
	Connections []Connection `json:"connections"`
	NextOffset  *int         `json:"next_offset"`
}

// ConnectLink holds the URL at which the caller, and nobody else, connects their account.
type ConnectLink struct {
	URL string `json:"url"`
}
