package api

import (
	"context"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/workspace"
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
	Name        string `json:"name" maxLength:"200" doc:"At least 2 characters. The slug comes from it"`
	Description string `json:"description,omitempty" maxLength:"10000"`
}

func (a *api) workspaceRoutes() {
	handle(a, route{
		pattern: "POST " + WorkspacesPath, id: "createWorkspace", summary: "Create a workspace", status: http.StatusCreated,
		missing: map[string]string{"name": workspace.ErrShortName.Message},
	}, func(ctx context.Context, by auth.Caller, in *struct{ Body NewWorkspace }) (Workspace, error) {
		made, err := a.Workspaces.Create(ctx, by, in.Body.Name, in.Body.Description)
		return a.showWorkspace(made), err
	})
	handle(a, route{pattern: "GET " + WorkspacesPath, id: "listWorkspaces", summary: "List your workspaces"},
		func(ctx context.Context, by auth.Caller, _ *none) (WorkspaceList, error) {
			workspaces, err := a.Workspaces.List(ctx, by)
			return WorkspaceList{each(workspaces, a.showWorkspace)}, err
		})
}

func (a *api) showWorkspace(w workspace.Workspace) Workspace {
	return Workspace{
		ID: w.ID, Slug: w.Slug, Name: w.Name, Description: w.Description, Status: "active", Access: string(w.Access), Declared: w.Declared,
		ServerCount: len(w.DeclaredServers), GatewayURL: a.Workspaces.GatewayURL(w.Slug), CreatedAt: w.CreatedAt.Unix(), UpdatedAt: w.UpdatedAt.Unix(),
	}
}
