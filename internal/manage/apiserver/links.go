package apiserver

import (
	"cmp"
	"context"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

// AtLink is the part of a path that names a link.
type AtLink struct {
	InWorkspace
	Link string `path:"wsServerId" doc:"The link's id or prefix"`
}

type (
	addLinkInput struct {
		InWorkspace
		Body api.NewLink
	}
	changeLinkInput struct {
		AtLink
		Body api.LinkChange
	}
	approveInput struct {
		AtLink
		Body api.Approval
	}
)

func (a *server) linkRoutes() {
	const links = api.WorkspacesPath + "/{id}/servers"
	const link = links + "/{wsServerId}"
	handle(a, route{pattern: "POST " + links, id: "addServer", summary: "Add a server to a workspace", status: http.StatusCreated}, a.addLink)
	handle(a, route{pattern: "PATCH " + link, id: "updateServerLink", summary: "Change a server's secrets, order or state"}, a.changeLink)
	handle(a, route{pattern: "DELETE " + link, id: "removeServer", summary: "Take a server out of a workspace"},
		func(ctx context.Context, by auth.Caller, in *AtLink) (api.Success, error) {
			return succeeded(a.Workspaces.RemoveLink(ctx, by, in.Ref, in.Link))
		})
	handle(a, route{pattern: "POST " + link + "/test", id: "testServer", summary: "Connect to a server and list its tools"},
		func(ctx context.Context, by auth.Caller, in *AtLink) (api.TestResult, error) {
			tools, failure, err := a.Workspaces.TestLink(ctx, by, in.Ref, in.Link, a.Catalogs.Probe)
			if failure != nil {
				return api.TestResult{Error: failure.Error()}, err
			}
			return api.TestResult{OK: true, ToolsCount: new(len(tools)), Tools: tools}, err
		})
}

func (a *server) addLink(ctx context.Context, by auth.Caller, in *addLinkInput) (api.AddedLink, error) {
	wanted := in.Body
	if wanted.FunctionID != "" && wanted.ServerID == "" {
		function, err := a.Registry.Program(ctx, by, store.KindFunction, wanted.FunctionID)
		if _, _, outsider := a.Workspaces.Get(ctx, by, in.Ref); cmp.Or(outsider, err) != nil {
			return api.AddedLink{}, cmp.Or(outsider, err)
		}
		wanted.ServerID = function.ID
	}
	link, err := a.Workspaces.AddLink(ctx, by, in.Ref, wanted.ServerID, wanted.Prefix, workspace.LinkEdit{
		InjectSecrets: wanted.InjectSecrets, DisplayOrder: wanted.DisplayOrder, ControlsEdit: controlsEdit(wanted.ControlsChange),
	})
	return api.AddedLink{ID: link.ID, ServerID: link.ServerID, Name: link.Server.Name, Slug: link.Server.FullSlug(), Prefix: link.Prefix}, err
}

func (a *server) changeLink(ctx context.Context, by auth.Caller, in *changeLinkInput) (api.Success, error) {
	edit := workspace.LinkEdit{InjectSecrets: in.Body.InjectSecrets, DisplayOrder: in.Body.DisplayOrder, Enabled: in.Body.Enabled, ControlsEdit: controlsEdit(in.Body.ControlsChange)}
	if disabled := in.Body.Disabled; disabled != nil {
		if edit.Enabled != nil && *edit.Enabled == *disabled {
			return api.Success{}, fault.New(fault.Invalid, "enabled and disabled contradict each other")
		}
		edit.Enabled = new(!*disabled)
	}
	return succeeded(a.Workspaces.UpdateLink(ctx, by, in.Ref, in.Link, edit))
}

func showLink(l workspace.Link, health catalog.Health) api.Link {
	server := l.Server
	shown := api.Link{
		ID: l.ID, ServerID: l.ServerID, Slug: server.Slug, Name: server.Name, Description: server.Description, Type: server.Kind, Hosted: server.Hosted(), IsFunction: server.Kind == store.KindFunction,
		AccessType: server.Visibility, ToolCount: len(server.Tools), InjectSecrets: l.InjectSecrets, Enabled: l.Enabled, DisplayOrder: l.DisplayOrder,
		Prefix: l.Prefix, Declared: l.Declared, Status: string(l.Status), Problem: l.Problem, AuthType: server.AuthType,
		Rules: showRules(l.Controls.Rules), Pin: l.Controls.Pin, ForwardIdentity: l.Controls.ForwardIdentity, ClientID: l.Controls.ClientID, Scopes: l.Controls.Scopes,
		Health: "unknown", PendingTools: health.Waiting, Connected: health.Connected,
	}
	if health.Listed {
		shown.ToolCount, shown.Health = health.Tools, "ok"
	}
	if health.Failing {
		shown.Health = "failing"
	}
	if failure := health.LastFailure; failure != nil {
		shown.LastError, shown.LastErrorAt = failure.Error(), unixOrNull(failure.At)
	}
	if !l.Declared {
		shown.Slug, shown.Origin, shown.Revision = server.FullSlug(), registry.Origin(server), server.Setup()
	}
	return shown
}
