package apiserver

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
)

type (
	changeServerInput struct {
		ByID
		Body api.ServerChange
	}
	publishInput struct {
		ByID
		Body api.Publication
	}
	searchInput struct {
		Query  string `query:"q" maxLength:"200" doc:"Words that the name, slug, description or tags must all hold"`
		Search string `query:"search" maxLength:"200" doc:"Another name for q"`
		Page   int    `query:"page" minimum:"1" maximum:"1000000" default:"1"`
		Limit  int    `query:"limit" minimum:"1" maximum:"1000" default:"50"`
	}
	namedServerInput struct {
		User string `path:"user"`
		Slug string `path:"slug"`
	}
)

func (h *handlers) registryRoutes() {
	handle(h, h.registerServer, route{
		pattern: "POST " + api.RegistryPath,
		id:      "registerServer",
		summary: "Register a server by its URL",
		status:  http.StatusCreated,
	})
	handle(h, h.updateServer, route{
		pattern: "PATCH " + api.RegistryPath + "/{id}",
		id:      "updateServer",
		summary: "Change a server",
	})
	handle(h, h.publishServer, route{
		pattern: "POST " + api.RegistryPath + "/{id}/publish",
		id:      "publishServer",
		summary: "Publish a server",
	})
	handle(h, h.deleteServer, route{
		pattern: "DELETE " + api.RegistryPath + "/{id}",
		id:      "deleteServer",
		summary: "Delete a server, from every workspace too",
	})
	handle(h, h.searchServers, route{
		pattern: "GET " + api.RegistryPath,
		id:      "searchServers",
		summary: "Search the servers that you may see",
	})
	handle(h, h.getServer, route{
		pattern: "GET " + api.RegistryPath + "/{user}/{slug}",
		id:      "getServer",
		summary: "Show a server; a public one needs no credential",
		openTo:  anyone,
	})
}

func (h *handlers) registerServer(
	ctx context.Context, by auth.Caller, in *withBody[api.NewServer],
) (api.SavedServer, error) {
	if in.Body.FunctionID != "" {
		return h.registerFunction(ctx, by, in.Body)
	}
	server, err := h.Registry.Register(ctx, by, in.Body.Slug, serverEdit(in.Body.ServerChange))
	return h.showSaved(by, server), err
}

func (h *handlers) updateServer(ctx context.Context, by auth.Caller, in *changeServerInput) (api.SavedServer, error) {
	server, err := h.Registry.Update(ctx, by, in.ID, serverEdit(in.Body))
	return h.showSaved(by, server), err
}

func (h *handlers) publishServer(ctx context.Context, by auth.Caller, in *publishInput) (api.SavedServer, error) {
	edit := registry.Edit{Published: new(true), Visibility: in.Body.Visibility}
	server, err := h.Registry.Update(ctx, by, in.ID, edit)
	return h.showSaved(by, server), err
}

func (h *handlers) deleteServer(ctx context.Context, by auth.Caller, in *ByID) (api.Success, error) {
	return succeeded(h.Registry.Delete(ctx, by, in.ID))
}

func (h *handlers) searchServers(ctx context.Context, by auth.Caller, in *searchInput) (api.ServerList, error) {
	const anyKind = ""
	page := store.Page{Limit: in.Limit, Offset: (in.Page - 1) * in.Limit}
	found, total, err := h.Registry.Search(ctx, by, anyKind, cmp.Or(in.Query, in.Search), page)
	return api.ServerList{
		Servers: each(found, func(s store.Server) api.Server { return showServer(by, s) }),
		Total:   total,
		Page:    in.Page,
		Limit:   in.Limit,
	}, err
}

func (h *handlers) getServer(ctx context.Context, by auth.Caller, in *namedServerInput) (api.OneServer, error) {
	server, err := h.Registry.Get(ctx, by, in.User+"/"+in.Slug)
	return api.OneServer{Server: showServer(by, server)}, err
}

// registerFunction gives a function's own entry the fields of a new server, in place of making a second entry.
func (h *handlers) registerFunction(
	ctx context.Context, by auth.Caller, wanted api.NewServer,
) (api.SavedServer, error) {
	function, err := h.Registry.Program(ctx, by, store.KindFunction, wanted.FunctionID)
	if err != nil {
		return api.SavedServer{}, err
	}
	server, err := h.Registry.Update(ctx, by, function.ID, serverEdit(wanted.ServerChange))
	return h.showSaved(by, server), err
}

func serverEdit(c api.ServerChange) registry.Edit {
	edit := registry.Edit{
		Name:          c.Name,
		Description:   c.Description,
		URL:           cmp.Or(c.ExternalURL, c.WorkerURL),
		OpenAPI:       c.OpenAPI,
		AuthType:      c.AuthType,
		AuthSecretKey: c.AuthSecretKey,
		AuthHeader:    c.AuthHeader,
		Visibility:    c.Visibility,
		Tags:          c.Tags,
		Published:     c.Publish,
	}
	if c.ConfigSchema != nil {
		encoded, _ := json.Marshal(c.ConfigSchema) // It has just been decoded.
		edit.ConfigSchema = new(string(encoded))
	}
	return edit
}

func (h *handlers) showSaved(by auth.Caller, s store.Server) api.SavedServer {
	shown := showServer(by, s)
	shown.URL = h.Settings.PublicURL + api.RegistryPath + "/" + s.Author + "/" + s.Slug
	return api.SavedServer{Server: shown, Success: true}
}

// showServer shows a server's URL only to those who may edit it, since a URL may hold a secret.
func showServer(by auth.Caller, s store.Server) api.Server {
	shown := api.Server{
		ID:             s.ID,
		Slug:           s.FullSlug(),
		Name:           s.Name,
		Description:    s.Description,
		Type:           s.Kind,
		Author:         s.Author,
		AuthorUsername: s.Author,
		Status:         "draft",
		Visibility:     s.Visibility,
		AccessType:     s.Visibility,
		AuthType:       s.AuthType,
		AuthSecretKey:  s.AuthSecretKey,
		AuthHeader:     s.AuthHeader,
		Tags:           orEmpty(s.Tags),
		Tools:          each(s.Tools, func(name string) api.ServerTool { return api.ServerTool{Name: name} }),
		CreatedAt:      s.CreatedAt.Unix(),
		UpdatedAt:      s.UpdatedAt.Unix(),
	}
	_ = json.Unmarshal([]byte(s.ConfigSchema), &shown.ConfigSchema) // Only serverEdit writes it.
	if s.Published {
		shown.Status = "published"
	}
	if registry.CanEdit(by, s) {
		shown.ExternalURL = s.URL
		shown.OpenAPI = s.OpenAPI
	}
	return shown
}
