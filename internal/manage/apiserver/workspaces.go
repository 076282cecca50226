package apiserver

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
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

// missingName answers a workspace with no name as one whose name is too short.
var missingName = map[string]string{"name": workspace.ErrShortName.Message}

// searchMatches is how many tools a search lists.
const searchMatches = 50

func (h *handlers) workspaceRoutes() {
	const one = api.WorkspacesPath + "/{id}"
	handle(h, h.createWorkspace, route{
		pattern: "POST " + api.WorkspacesPath,
		id:      "createWorkspace",
		summary: "Create a workspace",
		status:  http.StatusCreated,
		missing: missingName,
	})
	handle(h, h.listWorkspaces, route{
		pattern: "GET " + api.WorkspacesPath,
		id:      "listWorkspaces",
		summary: "List your workspaces",
	})
	handle(h, h.getWorkspace, route{
		pattern: "GET " + one,
		id:      "getWorkspace",
		summary: "Show a workspace with its servers",
	})
	handle(h, h.updateWorkspace, route{
		pattern: "PATCH " + one,
		id:      "updateWorkspace",
		summary: "Change a workspace",
	})
	handle(h, h.deleteWorkspace, route{
		pattern: "DELETE " + one,
		id:      "deleteWorkspace",
		summary: "Delete a workspace, with its tokens and secrets",
	})
	handle(h, h.listTools, route{
		pattern: "GET " + one + "/tools",
		id:      "listTools",
		summary: "List the workspace's tools that you may use",
	})
}

func (h *handlers) listWorkspaces(ctx context.Context, by auth.Caller, in *OptionalPaging) (api.WorkspaceList, error) {
	workspaces, err := h.Workspaces.List(ctx, by, in.part())
	return api.WorkspaceList{Workspaces: each(workspaces, h.showWorkspace)}, err
}

func (h *handlers) updateWorkspace(ctx context.Context, by auth.Caller, in *changeWorkspaceInput) (api.Success, error) {
	return succeeded(h.Workspaces.Update(ctx, by, in.Ref, workspaceEdit(in.Body)))
}

func (h *handlers) deleteWorkspace(ctx context.Context, by auth.Caller, in *InWorkspace) (api.Success, error) {
	return succeeded(h.Workspaces.Delete(ctx, by, in.Ref))
}

func (h *handlers) createWorkspace(
	ctx context.Context, by auth.Caller, in *withBody[api.NewWorkspace],
) (api.Workspace, error) {
	made, err := h.Workspaces.Create(ctx, by, workspaceEdit(api.WorkspaceChange{
		Name:        &in.Body.Name,
		Description: &in.Body.Description,
		Access:      in.Body.Access,
		ToolSearch:  in.Body.ToolSearch,
	}))
	return h.showWorkspace(workspace.Summary{Workspace: made}), err
}

func (h *handlers) getWorkspace(ctx context.Context, by auth.Caller, in *InWorkspace) (api.WorkspaceDetail, error) {
	w, role, err := h.Workspaces.Get(ctx, by, in.Ref)
	if err != nil {
		return api.WorkspaceDetail{}, err
	}
	view, err := h.viewAs(ctx, by, w.ID)
	if err != nil {
		// Someone whose license does not open the workspace may still manage it.
		view = h.Catalogs.Own(w)
	}

	health := view.Health()
	withHealth := func(link workspace.Link) api.Link {
		shown := showLink(link, health[link.Target.Slug])
		if role == store.RoleMember {
			shown.Withheld = nil // Their rules may hide those tools.
		}
		return shown
	}
	return api.WorkspaceDetail{
		Workspace: h.showWorkspace(workspace.Summary{Workspace: w.Workspace, Servers: len(w.Links)}),
		Role:      string(role),
		Servers:   each(w.Links, withHealth),
	}, nil
}

func (h *handlers) listTools(ctx context.Context, by auth.Caller, in *listToolsInput) (api.ToolList, error) {
	w, _, err := h.Workspaces.Get(ctx, by, in.Ref)
	if err != nil {
		return api.ToolList{}, err
	}
	view, err := h.viewAs(ctx, by, w.ID)
	if err != nil {
		return api.ToolList{}, err
	}
	list := view.List(ctx, upstream.Self, catalog.Tools, wire.Latest)
	if in.Query != "" {
		list.Items = view.Search(ctx, upstream.Self, in.Query, searchMatches)
	}
	return api.ToolList{Tools: each(list.Items, showTool), Problems: orEmpty(list.Problems)}, nil
}

func showTool(tool *catalog.Item) api.Tool {
	return api.Tool{
		Name:        tool.Name,
		Description: tool.Definition.At("description").Text(),
		ServerSlug:  tool.Source.Spec.Slug,
		InputSchema: json.RawMessage(tool.Definition.At("inputSchema")),
	}
}

func (h *handlers) showWorkspace(w workspace.Summary) api.Workspace {
	return api.Workspace{
		ID:          w.ID,
		Slug:        w.Slug,
		Name:        w.Name,
		Description: w.Description,
		Status:      "active",
		Access:      string(w.Access),
		Declared:    w.Declared,
		ToolSearch:  w.ToolSearch,
		ServerCount: w.Servers,
		GatewayURL:  h.Workspaces.GatewayURL(w.Slug),
		CreatedAt:   w.CreatedAt.Unix(),
		UpdatedAt:   w.UpdatedAt.Unix(),
	}
}

// viewAs returns a workspace's catalog as the caller has it.
func (h *handlers) viewAs(ctx context.Context, by auth.Caller, workspaceRef string) (catalog.View, error) {
	v, err := h.Door.EnterAs(ctx, by, workspaceRef)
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
