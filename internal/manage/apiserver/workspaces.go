package apiserver

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// InWorkspace is the part of a path that names a workspace.
type InWorkspace struct {
	Ref string `path:"id" doc:"The workspace's id or slug"`
}

type listToolsInput struct {
	InWorkspace
	Query string `query:"q" maxLength:"500" doc:"Only the 50 that best match these words"`
}

type changeWorkspaceInput struct {
	InWorkspace
	Body api.WorkspaceChange
}

var missingName = map[string]string{"name": workspace.ErrShortName.Message}

func (a *server) workspaceRoutes() {
	const one = api.WorkspacesPath + "/{id}"
	handle(a, route{pattern: "POST " + api.WorkspacesPath, id: "createWorkspace", summary: "Create a workspace", status: http.StatusCreated, missing: missingName},
		func(ctx context.Context, by auth.Caller, in *struct{ Body api.NewWorkspace }) (api.Workspace, error) {
			return a.createWorkspace(ctx, by, in.Body)
		})
	handle(a, route{pattern: "GET " + api.WorkspacesPath, id: "listWorkspaces", summary: "List your workspaces"},
		func(ctx context.Context, by auth.Caller, _ *none) (api.WorkspaceList, error) {
			workspaces, err := a.Workspaces.List(ctx, by)
			return api.WorkspaceList{each(workspaces, a.showWorkspace)}, err
		})
	handle(a, route{pattern: "GET " + one, id: "getWorkspace", summary: "Show a workspace with its servers"}, a.getWorkspace)
	handle(a, route{pattern: "PATCH " + one, id: "updateWorkspace", summary: "Change a workspace"},
		func(ctx context.Context, by auth.Caller, in *changeWorkspaceInput) (api.Success, error) {
			return succeeded(a.Workspaces.Update(ctx, by, in.Ref, workspaceEdit(in.Body)))
		})
	handle(a, route{pattern: "DELETE " + one, id: "deleteWorkspace", summary: "Delete a workspace, with its tokens and secrets"},
		func(ctx context.Context, by auth.Caller, in *InWorkspace) (api.Success, error) {
			return succeeded(a.Workspaces.Delete(ctx, by, in.Ref))
		})
	handle(a, route{pattern: "GET " + one + "/tools", id: "listTools", summary: "List the workspace's tools that you may use"}, a.listTools)
}

func (a *server) createWorkspace(ctx context.Context, by auth.Caller, wanted api.NewWorkspace) (api.Workspace, error) {
	made, err := a.Workspaces.Create(ctx, by, workspace.Edit{Name: &wanted.Name, Description: &wanted.Description, Access: (*config.Access)(wanted.Access), ToolSearch: wanted.ToolSearch})
	return a.showWorkspace(workspace.Summary{Workspace: made}), err
}

func (a *server) getWorkspace(ctx context.Context, by auth.Caller, in *InWorkspace) (api.WorkspaceDetail, error) {
	w, role, err := a.Workspaces.Get(ctx, by, in.Ref)
	if err != nil {
		return api.WorkspaceDetail{}, err
	}
	// Someone whose license does not open the workspace may still manage it.
	view, err := a.viewAs(ctx, by, w.ID)
	if err != nil {
		view = a.Catalogs.Own(w)
	}
	health := view.Health()
	return api.WorkspaceDetail{
		Workspace: a.showWorkspace(workspace.Summary{Workspace: w.Workspace, Servers: len(w.Links)}), Role: string(role),
		Servers: each(w.Links, func(link workspace.Link) api.Link { return showLink(link, health[link.Target.Slug]) }),
	}, nil
}

func (a *server) listTools(ctx context.Context, by auth.Caller, in *listToolsInput) (api.ToolList, error) {
	w, _, err := a.Workspaces.Get(ctx, by, in.Ref)
	if err != nil {
		return api.ToolList{}, err
	}
	view, err := a.viewAs(ctx, by, w.ID)
	if err != nil {
		return api.ToolList{}, err
	}
	list := view.List(ctx, upstream.Self, catalog.Tools, wire.Latest)
	if in.Query != "" {
		const matches = 50
		list.Items = view.Search(ctx, upstream.Self, in.Query, matches)
	}
	return api.ToolList{Problems: append([]string{}, list.Problems...), Tools: each(list.Items, func(tool *catalog.Item) api.Tool {
		return api.Tool{
			Name: tool.Name, Description: tool.Definition.At("description").Text(), ServerSlug: tool.Source.Spec.Slug, InputSchema: json.RawMessage(tool.Definition.At("inputSchema")),
		}
	})}, nil
}

func (a *server) showWorkspace(w workspace.Summary) api.Workspace {
	return api.Workspace{
		ID: w.ID, Slug: w.Slug, Name: w.Name, Description: w.Description, Status: "active", Access: string(w.Access), Declared: w.Declared, ToolSearch: w.ToolSearch,
		ServerCount: w.Servers, GatewayURL: a.Workspaces.GatewayURL(w.Slug), CreatedAt: w.CreatedAt.Unix(), UpdatedAt: w.UpdatedAt.Unix(),
	}
}

// viewAs returns a workspace's catalog as the caller has it.
func (a *server) viewAs(ctx context.Context, by auth.Caller, workspaceRef string) (catalog.View, error) {
	v, err := a.Door.EnterAs(ctx, by, workspaceRef)
	if err != nil {
		return catalog.View{}, err
	}
	return v.Catalog, nil
}

func workspaceEdit(c api.WorkspaceChange) workspace.Edit {
	return workspace.Edit{
		Name:        c.Name,
		Description: c.Description,
		Access:      (*config.Access)(c.Access),
		ToolSearch:  c.ToolSearch,
	}
}
