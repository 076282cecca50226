package api

// Link is a server's place in a workspace. Its Revision is the server's setup: the fingerprint of how it is reached.
type Link struct {
	ID             string   `json:"ws_server_id"`
	ServerID       string   `json:"server_id"`
	Slug           string   `json:"slug"`
	Name           string   `json:"name"`
	Description    string   `json:"description"`
	Type           string   `json:"type" enum:"proxy,function,skill"`
	Hosted         bool     `json:"hosted" doc:"Whether Tollgate itself runs it"`
	AccessType     string   `json:"access_type" enum:"public,team,private"`
	StarCount      int      `json:"star_count" doc:"Always 0: the registry has no stars"`
	ToolCount      int      `json:"tool_count" doc:"As of its last listing or test"`
	IsFunction     bool     `json:"is_function"`
	InjectSecrets  []string `json:"inject_secrets"`
	Enabled        bool     `json:"enabled"`
	DisplayOrder   int      `json:"display_order"`
	Prefix         string   `json:"prefix" doc:"What goes before its tools' names"`
	Declared       bool     `json:"declared" doc:"Whether the settings file declares it"`
	Status         string   `json:"status" enum:"active,disabled,pending_approval,unavailable"`
	Problem        string   `json:"problem,omitempty" doc:"Why it is pending or unavailable"`
	Origin         string   `json:"origin,omitempty" doc:"Where its calls and secrets go"`
	REST           bool     `json:"rest,omitempty" doc:"Set for a REST API with an OpenAPI document"`
	DocumentOrigin string   `json:"document_origin,omitempty" doc:"Where that document is"`
	AuthType       string   `json:"auth_type,omitempty"`
	AuthHeader     string   `json:"auth_header,omitempty" doc:"With auth_type header, the header that carries its secret"`
	Revision       string   `json:"revision,omitempty" doc:"A fingerprint of its URL, auth settings, code and steps"`
	Rules
	Pin             bool     `json:"pin"`
	ForwardIdentity bool     `json:"forward_identity"`
	ClientID        string   `json:"client_id,omitempty"`
	Scopes          []string `json:"scopes,omitempty"`
	Tags            []string `json:"tags,omitempty"`
	Withheld        []string `json:"withheld,omitempty" doc:"The first of the tools that cannot be served, each with the reason. For managers"`
	Health          string   `json:"health" enum:"ok,failing,unknown" doc:"As the replica that answers last saw it"`
	LastError       string   `json:"last_error,omitempty"`
	LastErrorAt     *int64   `json:"last_error_at,omitempty"`
	PendingTools    int      `json:"pending_tools" doc:"How many new or changed tools wait for approval"`
	Connected       bool     `json:"connected" doc:"With auth_type oauth, whether you have connected your account"`
}

// NewLink adds a server to a workspace.
type NewLink struct {
	ServerID      string   `json:"server_id,omitempty" doc:"A published server's id, or its @author/slug"`
	FunctionID    string   `json:"function_id,omitempty"`
	InjectSecrets []string `json:"inject_secrets,omitempty" maxItems:"100" doc:"The keys of the only secrets that it gets"`
	DisplayOrder  *int     `json:"display_order,omitempty" minimum:"0" maximum:"9999"`
	Prefix        string   `json:"prefix,omitempty" doc:"Absent: the server's slug"`
	ControlsChange
}

// AddedLink is a new link.
type AddedLink struct {
	ID       string `json:"ws_server_id"`
	ServerID string `json:"server_id"`
	Name     string `json:"name"`
	Slug     string `json:"slug"`
	Prefix   string `json:"prefix"`
}

// LinkChange changes a link.
type LinkChange struct {
	InjectSecrets []string `json:"inject_secrets,omitzero" required:"false" maxItems:"100"`
	DisplayOrder  *int     `json:"display_order,omitempty" minimum:"0" maximum:"9999"`
	Enabled       *bool    `json:"enabled,omitempty"`
	Disabled      *bool    `json:"disabled,omitempty" doc:"The opposite of enabled"`
	ControlsChange
}

// Approval agrees to a server's new setup, or to its new tools, each named by the fingerprint that was shown with it.
// With neither, it agrees to whatever waits.
type Approval struct {
	Revision      string `json:"revision,omitempty" doc:"The fingerprint of the server's setup that you looked at"`
	ToolsRevision string `json:"tools_revision,omitempty" doc:"That of the changes to its tools"`
}

// TestResult says whether a server answers.
type TestResult struct {
	OK         bool     `json:"ok"`
	ToolsCount *int     `json:"tools_count,omitempty"`
	Tools      []string `json:"tools,omitzero" required:"false"`
	Error      string   `json:"error,omitempty"`
}
