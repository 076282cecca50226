package apiserver

import (
	"cmp"
	"context"
	"errors"

	"github.com/aymanbagabas/go-udiff"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
)

func showRules(r config.Rules) api.Rules {
	return api.Rules{Allow: append([]string{}, r.Allow...), Deny: append([]string{}, r.Deny...), ReadOnly: r.ReadOnly}
}

func controlsEdit(c api.ControlsChange) workspace.ControlsEdit {
	return workspace.ControlsEdit{RulesEdit: workspace.RulesEdit(c.RulesChange), Pin: c.Pin, ForwardIdentity: c.ForwardIdentity, ClientID: c.ClientID, Scopes: c.Scopes}
}

func (a *server) controlRoutes() {
	const link = api.WorkspacesPath + "/{id}/servers/{wsServerId}"
	handle(a, route{pattern: "GET " + link + "/changes", id: "listToolChanges", summary: "Show how a pinned server's tools differ from those approved"},
		func(ctx context.Context, by auth.Caller, in *AtLink) (api.ToolChanges, error) {
			_, changes, err := a.toolChanges(ctx, by, *in)
			return api.ToolChanges{Changes: each(changes, showChange), Revision: changes.Revision()}, err
		})
	handle(a, route{pattern: "POST " + link + "/approve", id: "approveServer", summary: "Agree to a publisher's change, or to a pinned server's new tools"},
		func(ctx context.Context, by auth.Caller, in *approveInput) (api.Success, error) {
			return succeeded(a.approve(ctx, by, in))
		})
	handle(a, route{pattern: "POST " + link + "/connect", id: "connectServer", summary: "Get the link at which you connect your own account"},
		func(ctx context.Context, by auth.Caller, in *AtLink) (api.ConnectLink, error) {
			server, err := a.Workspaces.ConnectableServer(ctx, by, in.Ref, in.Link)
			if err != nil {
				return api.ConnectLink{}, err
			}
			url, err := a.Connections.URL(by, server)
			return api.ConnectLink{url}, err
		})
	handle(a, route{pattern: "GET " + api.ConnectionsPath, id: "listConnections", summary: "List the servers that you have connected your account to"},
		func(ctx context.Context, by auth.Caller, in *Paging) (api.ConnectionList, error) {
			found, err := a.Connections.List(ctx, by, in.page())
			return api.ConnectionList{NextOffset: in.next(len(found)), Connections: each(found, func(c store.Connection) api.Connection {
				return api.Connection{ID: c.ID, Email: c.Email, Workspace: c.WorkspaceSlug, Server: c.Prefix, CreatedAt: c.CreatedAt.Unix()}
			})}, err
		})
	handle(a, route{pattern: "DELETE " + api.ConnectionsPath + "/{id}", id: "disconnect", summary: "Disconnect an account"},
		func(ctx context.Context, by auth.Caller, in *ByID) (api.Success, error) {
			return succeeded(a.Connections.Disconnect(ctx, by, in.ID))
		})
}

func (a *server) toolChanges(ctx context.Context, by auth.Caller, at AtLink) (workspace.Link, catalog.Changes, error) {
	link, err := a.Workspaces.ManagedLink(ctx, by, at.Ref, at.Link)
	if err != nil || !link.Target.Pin {
		return link, nil, err
	}
	view, err := a.viewAs(ctx, by, at.Ref)
	if err != nil {
		return link, nil, err
	}
	changes, err := view.Changes(ctx, link.Target.Slug)
	if failure, ok := errors.AsType[*upstream.Failure](err); ok {
		err = fault.New(fault.BadGateway, "%s", failure.Error())
	}
	return link, changes, err
}

// approve agrees to what the revisions name or, with neither, to whatever waits. A server at a new URL has shown no tools yet, so those wait for a second look.
func (a *server) approve(ctx context.Context, by auth.Caller, in *approveInput) error {
	link, changes, err := a.toolChanges(ctx, by, in.AtLink)
	wanted := in.Body
	switch {
	case err != nil:
	case cmp.Or(wanted.ToolsRevision, changes.Revision()) != changes.Revision():
		err = fault.New(fault.Conflict, "The server's tools have changed again since that revision. Look at them once more")
	case wanted.Revision != "" || wanted.ToolsRevision == "" && !link.Target.Pin:
		err = a.Workspaces.ApproveLink(ctx, by, in.Ref, in.Link, wanted.Revision)
	}
	if err != nil || len(changes) == 0 || wanted.Revision != "" && wanted.ToolsRevision == "" {
		return err
	}
	tools := map[string]string{}
	for _, change := range changes {
		tools[change.Tool] = change.After
	}
	return a.Workspaces.ApproveTools(ctx, by, link, tools)
}

func showChange(c catalog.Change) api.ToolChange {
	shown := api.ToolChange{Tool: c.Tool, Change: "changed", Diff: udiff.Unified("approved", "now", c.Before, c.After)}
	if c.Before == "" {
		shown.Change = "new"
	}
	return shown
}
