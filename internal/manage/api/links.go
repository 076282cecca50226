package api

import (
	"cmp"
	"context"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

// Link is a server in a workspace.
type Link struct {
	ID            string   `json:"ws_server_id"`
	ServerID      string   `json:"server_id"`
	Slug          string   `json:"slug"`
	Name          string   `json:"name"`
	Description   string   `json:"description"`
	Type          string   `json:"type" enum:"proxy,function,skill"`
	Hosted        bool     `json:"hosted" doc:"Whether Tollgate itself runs it"`
	AccessType    string   `json:"access_type" enum:"public,team,private"`
	StarCount     int      `json:"star_count" doc:"Always 0: the registry has no stars"`
	ToolCount     int      `json:"tool_count" doc:"As of its last listing or test"`
	IsFunction    bool     `json:"is_function"`
	InjectSecrets []string `json:"inject_secrets"`
	Enabled       bool     `json:"enabled"`
	DisplayOrder  int      `json:"display_order"`
	Prefix        string   `json:"prefix" doc:"What goes before its tools' names"`
	Declared      bool     `json:"declared" doc:"Whether the settings file declares it"`
	Status        string   `json:"status" enum:"active,disabled,pending_approval,unavailable"`
	Problem       string   `json:"problem,omitempty" doc:"Why it is pending or unavailable"`
	Origin        string   `json:"origin,omitempty" doc:"Where its calls and secrets go"`
	AuthType      string   `json:"auth_type,omitempty"`
	Revision      string   `json:"revision,omitempty" doc:"A fingerprint of its URL, auth settings, code and steps"`
	Rules
	Pin             bool     `json:"pin"`
	ForwardIdentity bool     `json:"forward_identity"`
	ClientID        string   `json:"client_id,omitempty"`
	Scopes          []string `json:"scopes,omitempty"`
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

// Approval agrees to a server's change. With neither revision, it agrees to whatever waits.
type Approval struct {
	Revision      string `json:"revision,omitempty" doc:"The revision of the server that you looked at"`
	ToolsRevision string `json:"tools_revision,omitempty" doc:"That of the changes to its tools"`
}

// TestResult says whether a server answers.
type TestResult struct {
	OK         bool     `json:"ok"`
	ToolsCount *int     `json:"tools_count,omitempty"`
	Tools      []string `json:"tools,omitzero" required:"false"`
	Error      string   `json:"error,omitempty"`
}

// AtLink is the part of a path that names a link.
type AtLink struct {
	InWorkspace
	Link string `path:"wsServerId" doc:"The link's id or prefix"`
}

type (
	addLinkInput struct {
		InWorkspace
		Body NewLink
	}
	changeLinkInput struct {
		AtLink
		Body LinkChange
	}
	approveInput struct {
		AtLink
		Body Approval
	}
)

func (a *api) linkRoutes() {
	const links = WorkspacesPath + "/{id}/servers"
	const link = links + "/{wsServerId}"
	handle(a, route{pattern: "POST " + links, id: "addServer", summary: "Add a server to a workspace", status: http.StatusCreated}, a.addLink)
	handle(a, route{pattern: "PATCH " + link, id: "updateServerLink", summary: "Change a server's secrets, order or state"}, a.changeLink)
	handle(a, route{pattern: "DELETE " + link, id: "removeServer", summary: "Take a server out of a workspace"},
		func(ctx context.Context, by auth.Caller, in *AtLink) (Success, error) {
			return succeeded(a.Workspaces.RemoveLink(ctx, by, in.Ref, in.Link))
		})
	handle(a, route{pattern: "POST " + link + "/test", id: "testServer", summary: "Connect to a server and list its tools"},
		func(ctx context.Context, by auth.Caller, in *AtLink) (TestResult, error) {
			tools, failure, err := a.Workspaces.TestLink(ctx, by, in.Ref, in.Link, a.Catalogs.Probe)
			if failure != nil {
				return TestResult{Error: failure.Error()}, err
			}
			return TestResult{OK: true, ToolsCount: new(len(tools)), Tools: tools}, err
		})
}

func (a *api) addLink(ctx context.Context, by auth.Caller, in *addLinkInput) (AddedLink, error) {
	wanted := in.Body
	if wanted.FunctionID != "" && wanted.ServerID == "" {
		function, err := a.Registry.Program(ctx, by, store.KindFunction, wanted.FunctionID)
		if _, _, outsider := a.Workspaces.Get(ctx, by, in.Ref); cmp.Or(outsider, err) != nil {
			return AddedLink{}, cmp.Or(outsider, err)
		}
		wanted.ServerID = function.ID
	}
	link, err := a.Workspaces.AddLink(ctx, by, in.Ref, wanted.ServerID, wanted.Prefix, workspace.LinkEdit{
		InjectSecrets: wanted.InjectSecrets, DisplayOrder: wanted.DisplayOrder, ControlsEdit: wanted.edit(),
	})
	return AddedLink{ID: link.ID, ServerID: link.ServerID, Name: link.Server.Name, Slug: link.Server.FullSlug(), Prefix: link.Prefix}, err
}

func (a *api) changeLink(ctx context.Context, by auth.Caller, in *changeLinkInput) (Success, error) {
	edit := workspace.LinkEdit{InjectSecrets: in.Body.InjectSecrets, DisplayOrder: in.Body.DisplayOrder, Enabled: in.Body.Enabled, ControlsEdit: in.Body.edit()}
	if disabled := in.Body.Disabled; disabled != nil {
		if edit.Enabled != nil && *edit.Enabled == *disabled {
			return Success{}, fault.New(fault.Invalid, "enabled and disabled contradict each other")
		}
		edit.Enabled = new(!*disabled)
	}
	return succeeded(a.Workspaces.UpdateLink(ctx, by, in.Ref, in.Link, edit))
}

func showLink(l workspace.Link, health catalog.Health) Link {
	server := l.Server
	shown := Link{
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
