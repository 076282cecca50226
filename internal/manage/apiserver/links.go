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

// linkPath is the pattern of one link, under which its other routes lie.
const linkPath = api.WorkspacesPath + "/{id}/servers/{wsServerId}"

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

func (h *handlers) linkRoutes() {
	handle(h, h.addLink, route{
		pattern: "POST " + api.WorkspacesPath + "/{id}/servers",
		id:      "addServer",
		summary: "Add a server to a workspace",
		status:  http.StatusCreated,
	})
	handle(h, h.changeLink, route{
		pattern: "PATCH " + linkPath,
		id:      "updateServerLink",
		summary: "Change a server's secrets, order or state",
	})
	handle(h, h.removeServer, route{
		pattern: "DELETE " + linkPath,
		id:      "removeServer",
		summary: "Take a server out of a workspace",
	})
	handle(h, h.testServer, route{
		pattern: "POST " + linkPath + "/test",
		id:      "testServer",
		summary: "Connect to a server and list its tools",
	})
}

func (h *handlers) removeServer(ctx context.Context, by auth.Caller, in *AtLink) (api.Success, error) {
	return succeeded(h.Workspaces.RemoveLink(ctx, by, in.Ref, in.Link))
}

func (h *handlers) testServer(ctx context.Context, by auth.Caller, in *AtLink) (api.TestResult, error) {
	tools, failure, err := h.Workspaces.TestLink(ctx, by, in.Ref, in.Link, h.Catalogs.Probe)
	if failure != nil {
		return api.TestResult{Error: failure.Error()}, err
	}
	return api.TestResult{OK: true, ToolsCount: new(len(tools)), Tools: tools}, err
}

func (h *handlers) addLink(ctx context.Context, by auth.Caller, in *addLinkInput) (api.AddedLink, error) {
	serverID, err := h.serverToLink(ctx, by, in)
	if err != nil {
		return api.AddedLink{}, err
	}
	edit := workspace.LinkEdit{
		InjectSecrets: in.Body.InjectSecrets,
		DisplayOrder:  in.Body.DisplayOrder,
		ControlsEdit:  controlsEdit(in.Body.ControlsChange),
	}
	link, err := h.Workspaces.AddLink(ctx, by, in.Ref, serverID, in.Body.Prefix, edit)
	return api.AddedLink{
		ID:       link.ID,
		ServerID: link.ServerID,
		Name:     link.Server.Name,
		Slug:     link.Server.FullSlug(),
		Prefix:   link.Prefix,
	}, err
}

// serverToLink returns server_id or, without one, the id of the function that function_id names.
func (h *handlers) serverToLink(ctx context.Context, by auth.Caller, in *addLinkInput) (string, error) {
	if in.Body.ServerID != "" || in.Body.FunctionID == "" {
		return in.Body.ServerID, nil
	}
	// Someone outside the workspace gets the same refusal whether the function exists or not.
	if _, _, err := h.Workspaces.Get(ctx, by, in.Ref); err != nil {
		return "", err
	}
	function, err := h.Registry.Program(ctx, by, store.KindFunction, in.Body.FunctionID)
	return function.ID, err
}

func (h *handlers) changeLink(ctx context.Context, by auth.Caller, in *changeLinkInput) (api.Success, error) {
	edit := workspace.LinkEdit{
		InjectSecrets: in.Body.InjectSecrets,
		DisplayOrder:  in.Body.DisplayOrder,
		Enabled:       in.Body.Enabled,
		ControlsEdit:  controlsEdit(in.Body.ControlsChange),
	}
	if disabled := in.Body.Disabled; disabled != nil {
		if edit.Enabled != nil && *edit.Enabled == *disabled {
			return api.Success{}, fault.New(fault.Invalid, "enabled and disabled contradict each other")
		}
		edit.Enabled = new(!*disabled)
	}
	return succeeded(h.Workspaces.UpdateLink(ctx, by, in.Ref, in.Link, edit))
}

func showLink(l workspace.Link, health catalog.Health) api.Link {
	server := l.Server
	shown := api.Link{
		ID:            l.ID,
		ServerID:      l.ServerID,
		Slug:          server.Slug,
		Name:          server.Name,
		Description:   server.Description,
		Type:          server.Kind,
		Hosted:        server.Hosted(),
		IsFunction:    server.Kind == store.KindFunction,
		AccessType:    server.Visibility,
		ToolCount:     len(server.Tools),
		InjectSecrets: l.InjectSecrets,
		Enabled:       l.Enabled,
		DisplayOrder:  l.DisplayOrder,
		Prefix:        l.Prefix,
		Declared:      l.Declared,
		Status:        string(l.Status),
		Problem:       l.Problem,
		REST:          server.OpenAPI != "",
		AuthType:      server.AuthType,
		AuthHeader:    server.AuthHeader,
		Health:        healthWord(health),
		PendingTools:  health.Waiting,
		Connected:     health.Connected,
	}
	showControls(l.Controls, &shown)
	if health.Listed {
		const mostWithheld = 100
		shown.ToolCount = health.Tools
		shown.Withheld = health.Withheld[:min(len(health.Withheld), mostWithheld)]
	}
	if failure := health.LastFailure; failure != nil {
		shown.LastError = failure.Error()
		shown.LastErrorAt = unixOrNull(failure.At)
	}
	if !l.Declared {
		shown.Slug = server.FullSlug()
		shown.Origin = registry.Origin(cmp.Or(server.URL, l.Target.ApprovedBase))
		shown.DocumentOrigin = registry.Origin(server.OpenAPI)
		shown.Revision = server.Setup()
	}
	return shown
}

func healthWord(health catalog.Health) string {
	switch {
	case health.Failing:
		return "failing"
	case health.Listed:
		return "ok"
	}
	return "unknown"
}
