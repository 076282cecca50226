package api

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// WorkspacesPath is where the workspaces are.
const WorkspacesPath = "/api/community/mcp/workspaces"

// InWorkspace is the part of a path that names a workspace.
type InWorkspace struct {
	Ref string `path:"id" doc:"The workspace's id or slug"`
}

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
	Name        string         `json:"name" maxLength:"200" doc:"At least 2 characters. The slug comes from it"`
	Description string         `json:"description,omitempty" maxLength:"10000"`
	Access      *config.Access `json:"access,omitempty" enum:"licensed,members,tokens" doc:"Absent: members"`
	ToolSearch  *bool          `json:"tool_search,omitempty"`
}

// WorkspaceChange changes a workspace.
type WorkspaceChange struct {
	Name        *string        `json:"name,omitempty" maxLength:"200"`
	Description *string        `json:"description,omitempty" maxLength:"10000"`
	Access      *config.Access `json:"access,omitempty" enum:"licensed,members,tokens" doc:"Only an installation admin may set licensed"`
	ToolSearch  *bool          `json:"tool_search,omitempty" doc:"Clients see search_tools and call_tool in place of all others"`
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

type listToolsInput struct {
	InWorkspace
	Query string `query:"q" maxLength:"500" doc:"Only the 50 that best match these words"`
}

type changeWorkspaceInput struct {
	InWorkspace
	Body WorkspaceChange
}

var missingName = map[string]string{"name": workspace.ErrShortName.Message}

func (a *api) workspaceRoutes() {
	const one = WorkspacesPath + "/{id}"
	handle(a, route{pattern: "POST " + WorkspacesPath, id: "createWorkspace", summary: "Create a workspace", status: http.StatusCreated, missing: missingName},
		func(ctx context.Context, by auth.Caller, in *struct{ Body NewWorkspace }) (Workspace, error) {
			return a.createWorkspace(ctx, by, in.Body)
		})
	handle(a, route{pattern: "GET " + WorkspacesPath, id: "listWorkspaces", summary: "List your workspaces"},
		func(ctx context.Context, by auth.Caller, _ *none) (WorkspaceList, error) {
			workspaces, err := a.Workspaces.List(ctx, by)
			return WorkspaceList{each(workspaces, a.showWorkspace)}, err
		})
	handle(a, route{pattern: "GET " + one, id: "getWorkspace", summary: "Show a workspace with its servers"}, a.getWorkspace)
	handle(a, route{pattern: "PATCH " + one, id: "updateWorkspace", summary: "Change a workspace"},
		func(ctx context.Context, by auth.Caller, in *changeWorkspaceInput) (Success, error) {
			return succeeded(a.Workspaces.Update(ctx, by, in.Ref, workspace.Edit(in.Body)))
		})
	handle(a, route{pattern: "DELETE " + one, id: "deleteWorkspace", summary: "Delete a workspace, with its tokens and secrets"},
		func(ctx context.Context, by auth.Caller, in *InWorkspace) (Success, error) {
			return succeeded(a.Workspaces.Delete(ctx, by, in.Ref))
		})
	handle(a, route{pattern: "GET " + one + "/tools", id: "listTools", summary: "List the workspace's tools that you may use"}, a.listTools)
}

func (a *api) createWorkspace(ctx context.Context, by auth.Caller, wanted NewWorkspace) (Workspace, error) {
	made, err := a.Workspaces.Create(ctx, by, workspace.Edit{Name: &wanted.Name, Description: &wanted.Description, Access: wanted.Access, ToolSearch: wanted.ToolSearch})
	return a.showWorkspace(workspace.Summary{Workspace: made}), err
}

func (a *api) getWorkspace(ctx context.Context, by auth.Caller, in *InWorkspace) (WorkspaceDetail, error) {
	w, role, err := a.Workspaces.Get(ctx, by, in.Ref)
	if err != nil {
		return WorkspaceDetail{}, err
	}
	// Someone whose license does not open the workspace may still manage it.
	view, err := a.viewAs(ctx, by, w.ID)
	if err != nil {
		view = a.Catalogs.Own(w)
	}
	health := view.Health()
	return WorkspaceDetail{
		Workspace: a.showWorkspace(workspace.Summary{Workspace: w.Workspace, Servers: len(w.Links)}), Role: string(role),
		Servers: each(w.Links, func(link workspace.Link) Link { return showLink(link, health[link.Target.Slug]) }),
	}, nil
}

func (a *api) listTools(ctx context.Context, by auth.Caller, in *listToolsInput) (ToolList, error) {
	w, _, err := a.Workspaces.Get(ctx, by, in.Ref)
	if err != nil {
		return ToolList{}, err
	}
	view, err := a.viewAs(ctx, by, w.ID)
	if err != nil {
		return ToolList{}, err
	}
	list := view.List(ctx, upstream.Self, catalog.Tools, wire.Latest)
	if in.Query != "" {
		const matches = 50
		list.Items = view.Search(ctx, upstream.Self, in.Query, matches)
	}
	return ToolList{Problems: append([]string{}, list.Problems...), Tools: each(list.Items, func(tool *catalog.Item) Tool {
		return Tool{
			Name: tool.Name, Description: tool.Definition.At("description").Text(), ServerSlug: tool.Source.Spec.Slug, InputSchema: json.RawMessage(tool.Definition.At("inputSchema")),
		}
	})}, nil
}

func (a *api) showWorkspace(w workspace.Summary) Workspace {
	return Workspace{
		ID: w.ID, Slug: w.Slug, Name: w.Name, Description: w.Description, Status: "active", Access: string(w.Access), Declared: w.Declared, ToolSearch: w.ToolSearch,
		ServerCount: w.Servers, GatewayURL: a.Workspaces.GatewayURL(w.Slug), CreatedAt: w.CreatedAt.Unix(), UpdatedAt: w.UpdatedAt.Unix(),
	}
}

// viewAs returns a workspace's catalog as the caller has it.
func (a *api) viewAs(ctx context.Context, by auth.Caller, workspaceRef string) (catalog.View, error) {
	v, err := a.Door.EnterAs(ctx, by, workspaceRef)
	if err != nil {
		return catalog.View{}, err
	}
	return v.Catalog, nil
}
