package api

import "encoding/json"

// WorkspacesPath is where the workspaces are.
const WorkspacesPath = "/api/community/mcp/workspaces"

// Workspace is a set of servers behind one URL.
type Workspace struct {
	ID          string `json:"id"`
	Slug        string `json:"slug"`
	Name        string `json:"name"`
	Description string `json:"description"`
	Status      string `json:"status" enum:"active"`
	Access      string `json:"access" enum:"licensed,members,tokens" doc:"Who may sign in"`
	Declared    bool   `json:"declared" doc:"Whether the settings file declares it"`
	ToolSearch  bool   `json:"tool_search"`
	ServerCount int    `json:"server_count"`
	GatewayURL  string `json:"gateway_url"`
	CreatedAt   int64  `json:"created_at"`
	UpdatedAt   int64  `json:"updated_at"`
}

// WorkspaceList is the caller's workspaces.
type WorkspaceList struct {
	Workspaces []Workspace `json:"workspaces"`
}

// NewWorkspace asks for a workspace.
type NewWorkspace struct {
	Name        string  `json:"name" maxLength:"200" doc:"At least 2 characters. The slug comes from it"`
	Description string  `json:"description,omitempty" maxLength:"10000"`
	Access      *string `json:"access,omitempty" enum:"licensed,members,tokens" doc:"Absent: members"`
	ToolSearch  *bool   `json:"tool_search,omitempty"`
}

// WorkspaceChange changes a workspace.
type WorkspaceChange struct {
	Name        *string `json:"name,omitempty" maxLength:"200"`
	Description *string `json:"description,omitempty" maxLength:"10000"`
	Access      *string `json:"access,omitempty" enum:"licensed,members,tokens" doc:"Only an administrator may set licensed"`
	ToolSearch  *bool   `json:"tool_search,omitempty" doc:"Clients see search_tools and call_tool in place of all others"`
}

// WorkspaceDetail is a workspace with its servers.
type WorkspaceDetail struct {
	Workspace
	Role    string `json:"role" enum:"owner,admin,member" doc:"Yours"`
	Servers []Link `json:"servers"`
}

// Tool is a tool of a workspace.
type Tool struct {
	Name        string          `json:"name"`
	Description string          `json:"description"`
	ServerSlug  string          `json:"server_slug"`
	InputSchema json.RawMessage `json:"input_schema"`
}

// ToolList is a workspace's merged tools.
type ToolList struct {
	Tools    []Tool   `json:"tools"`
	Problems []string `json:"problems" doc:"The servers that failed, and the tools that were withheld"`
}
