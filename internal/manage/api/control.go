package api

import (
	"cmp"
	"context"
	"errors"

	"github.com/aymanbagabas/go-udiff"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
)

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

func showRules(r config.Rules) Rules {
	return Rules{Allow: append([]string{}, r.Allow...), Deny: append([]string{}, r.Deny...), ReadOnly: r.ReadOnly}
}

// ControlsChange sets what a workspace has turned on for a server.
type ControlsChange struct {
	RulesChange
	Pin             *bool    `json:"pin,omitempty" doc:"Withhold a tool that is new or has changed, until it is approved"`
	ForwardIdentity *bool    `json:"forward_identity,omitempty" doc:"Tell the server who is calling, in Tollgate-Identity"`
	ClientID        *string  `json:"client_id,omitempty" maxLength:"500" doc:"With auth_type oauth, Tollgate's client there. Empty: it registers itself"`
	Scopes          []string `json:"scopes,omitzero" required:"false" maxItems:"50" doc:"With auth_type oauth, what to ask for. Empty: what the server names"`
}

func (c ControlsChange) edit() workspace.ControlsEdit {
	return workspace.ControlsEdit{RulesEdit: workspace.RulesEdit(c.RulesChange), Pin: c.Pin, ForwardIdentity: c.ForwardIdentity, ClientID: c.ClientID, Scopes: c.Scopes}
}

// ToolChange is a tool of a pinned server that waits for approval.
type ToolChange struct {
	Tool   string `json:"tool" doc:"The server's own name for it"`
	Change string `json:"change" enum:"new,changed"`
	Diff   string `json:"diff" doc:"A unified diff of its definition"`
}

// ToolChanges are all that a pinned server waits with.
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

// ConnectionList is a page of the caller's connections, or for an admin of everyone's.
type ConnectionList struct {
	Connections []Connection `json:"connections"`
	NextOffset  *int         `json:"next_offset"`
}

// ConnectLink is where the caller, and nobody else, connects their account.
type ConnectLink struct {
	URL string `json:"url"`
}

func (a *api) controlRoutes() {
	const link = WorkspacesPath + "/{id}/servers/{wsServerId}"
	handle(a, route{pattern: "GET " + link + "/changes", id: "listToolChanges", summary: "Show how a pinned server's tools differ from those approved"},
		func(ctx context.Context, by auth.Caller, in *AtLink) (ToolChanges, error) {
			_, changes, err := a.toolChanges(ctx, by, *in)
			return ToolChanges{Changes: each(changes, showChange), Revision: changes.Revision()}, err
		})
	handle(a, route{pattern: "POST " + link + "/approve", id: "approveServer", summary: "Agree to a publisher's change, or to a pinned server's new tools"},
		func(ctx context.Context, by auth.Caller, in *approveInput) (Success, error) {
			return succeeded(a.approve(ctx, by, in))
		})
	handle(a, route{pattern: "POST " + link + "/connect", id: "connectServer", summary: "Get the link at which you connect your own account"},
		func(ctx context.Context, by auth.Caller, in *AtLink) (ConnectLink, error) {
			server, err := a.Workspaces.ConnectableServer(ctx, by, in.Ref, in.Link)
			if err != nil {
				return ConnectLink{}, err
			}
			url, err := a.Connections.URL(by, server)
			return ConnectLink{url}, err
		})
	handle(a, route{pattern: "GET " + ConnectionsPath, id: "listConnections", summary: "List the servers that you have connected your account to"},
		func(ctx context.Context, by auth.Caller, in *Paging) (ConnectionList, error) {
			found, err := a.Connections.List(ctx, by, in.page())
			return ConnectionList{NextOffset: in.next(len(found)), Connections: each(found, func(c store.Connection) Connection {
				return Connection{ID: c.ID, Email: c.Email, Workspace: c.WorkspaceSlug, Server: c.Prefix, CreatedAt: c.CreatedAt.Unix()}
			})}, err
		})
	handle(a, route{pattern: "DELETE " + ConnectionsPath + "/{id}", id: "disconnect", summary: "Disconnect an account"},
		func(ctx context.Context, by auth.Caller, in *ByID) (Success, error) {
			return succeeded(a.Connections.Disconnect(ctx, by, in.ID))
		})
}

func (a *api) toolChanges(ctx context.Context, by auth.Caller, at AtLink) (workspace.Link, catalog.Changes, error) {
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
func (a *api) approve(ctx context.Context, by auth.Caller, in *approveInput) error {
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

func showChange(c catalog.Change) ToolChange {
	shown := ToolChange{Tool: c.Tool, Change: "changed", Diff: udiff.Unified("approved", "now", c.Before, c.After)}
	if c.Before == "" {
		shown.Change = "new"
	}
	return shown
}
