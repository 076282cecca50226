package apiserver

import (
	"context"
	"encoding/json"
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
	return api.Rules{Allow: orEmpty(r.Allow), Deny: orEmpty(r.Deny), ReadOnly: r.ReadOnly}
}

// The API and config.Controls give each control the same JSON name, so the next two functions need not list them.

func controlsEdit(change api.ControlsChange) workspace.ControlsEdit {
	rules := workspace.RulesEdit(change.RulesChange)
	change.RulesChange = api.RulesChange{}
	others, _ := json.Marshal(change) // Plain fields always encode.
	return workspace.ControlsEdit{RulesEdit: rules, Others: others}
}

func showControls(controls config.Controls, in *api.Link) {
	encoded, _ := json.Marshal(controls) // Plain fields always encode, and decode again.
	_ = json.Unmarshal(encoded, in)
	in.Rules = showRules(controls.Rules)
}

func (h *handlers) controlRoutes() {
	handle(h, h.listToolChanges, route{
		pattern: "GET " + linkPath + "/changes",
		id:      "listToolChanges",
		summary: "Show how a pinned server's tools differ from those approved",
	})
	handle(h, h.approveServer, route{
		pattern: "POST " + linkPath + "/approve",
		id:      "approveServer",
		summary: "Agree to a publisher's change, or to a pinned server's new tools",
	})
	handle(h, h.connectServer, route{
		pattern: "POST " + linkPath + "/connect",
		id:      "connectServer",
		summary: "Get the URL at which you connect your own account",
	})
	handle(h, h.listConnections, route{
		pattern: "GET " + api.ConnectionsPath,
		id:      "listConnections",
		summary: "List the servers that you have connected your account to",
	})
	handle(h, h.disconnect, route{
		pattern: "DELETE " + api.ConnectionsPath + "/{id}",
		id:      "disconnect",
		summary: "Disconnect an account",
	})
}

func (h *handlers) listToolChanges(ctx context.Context, by auth.Caller, in *AtLink) (api.ToolChanges, error) {
	_, changes, err := h.toolChanges(ctx, by, *in)
	return api.ToolChanges{Changes: each(changes, showChange), Revision: changes.Fingerprint()}, err
}

func (h *handlers) approveServer(ctx context.Context, by auth.Caller, in *approveInput) (api.Success, error) {
	return succeeded(h.approve(ctx, by, in))
}

func (h *handlers) connectServer(ctx context.Context, by auth.Caller, in *AtLink) (api.ConnectLink, error) {
	server, err := h.Workspaces.ConnectableServer(ctx, by, in.Ref, in.Link)
	if err != nil {
		return api.ConnectLink{}, err
	}
	url, err := h.Connections.URL(by, server)
	return api.ConnectLink{URL: url}, err
}

func (h *handlers) listConnections(ctx context.Context, by auth.Caller, in *Paging) (api.ConnectionList, error) {
	found, err := h.Connections.List(ctx, by, in.page())
	return api.ConnectionList{Connections: each(found, showConnection), NextOffset: in.next(len(found))}, err
}

func showConnection(c store.Connection) api.Connection {
	return api.Connection{
		ID:        c.ID,
		Email:     c.Email,
		Workspace: c.WorkspaceSlug,
		Server:    c.Prefix,
		CreatedAt: c.CreatedAt.Unix(),
	}
}

func (h *handlers) disconnect(ctx context.Context, by auth.Caller, in *ByID) (api.Success, error) {
	return succeeded(h.Connections.Disconnect(ctx, by, in.ID))
}

// toolChanges returns a link that the caller manages and those of its tools, or its base URL, that wait for approval.
func (h *handlers) toolChanges(
	ctx context.Context, by auth.Caller, at AtLink,
) (workspace.Link, catalog.Changes, error) {
	link, err := h.Workspaces.ManagedLink(ctx, by, at.Ref, at.Link)
	mayHaveChanges := link.Target.Pin || link.Target.FollowsDocument()
	if err != nil || !mayHaveChanges {
		return link, nil, err
	}
	view, err := h.viewAs(ctx, by, at.Ref)
	if err != nil {
		return link, nil, err
	}
	changes, err := view.Changes(ctx, link.Target.Slug)
	if failure, ok := errors.AsType[*upstream.Failure](err); ok {
		err = fault.New(fault.BadGateway, "%s", failure.Error())
	}
	return link, changes, err
}

// approve agrees to the setup and the tools whose fingerprints it is given. With neither, it agrees to whatever waits.
// A server at a new URL has shown no tools yet, so those wait for a second look.
func (h *handlers) approve(ctx context.Context, by auth.Caller, in *approveInput) error {
	link, changes, err := h.toolChanges(ctx, by, in.AtLink)
	if err != nil {
		return err
	}
	seenSetup := in.Body.Revision
	seenTools := in.Body.ToolsRevision
	if seenTools != "" && seenTools != changes.Fingerprint() {
		return fault.New(fault.Conflict,
			"The server's tools have changed again since you looked. Look at them once more")
	}

	whateverSetupWaits := seenTools == "" && !link.Target.Pin && len(changes) == 0
	if seenSetup != "" || whateverSetupWaits {
		if err := h.Workspaces.ApproveLink(ctx, by, in.Ref, in.Link, seenSetup); err != nil {
			return err
		}
	}

	onlySetup := seenSetup != "" && seenTools == ""
	if onlySetup || len(changes) == 0 {
		return nil
	}
	return h.approveChanges(ctx, by, link, changes)
}

func (h *handlers) approveChanges(
	ctx context.Context, by auth.Caller, link workspace.Link, changes catalog.Changes,
) error {
	tools := map[string]string{}
	for _, change := range changes {
		if change.Tool != workspace.BaseURLPin {
			tools[change.Tool] = change.After
		} else if err := h.Workspaces.ApproveBase(ctx, by, link, change.After); err != nil {
			return err
		}
	}
	if len(tools) == 0 {
		return nil
	}
	return h.Workspaces.ApproveTools(ctx, by, link, tools)
}

func showChange(c catalog.Change) api.ToolChange {
	if c.Tool == workspace.BaseURLPin {
		c.Before += "\n"
		c.After += "\n"
	}
	shown := api.ToolChange{Tool: c.Tool, Change: "changed", Diff: udiff.Unified("approved", "now", c.Before, c.After)}
	if c.Before == "" {
		shown.Change = "new"
	}
	return shown
}
