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

func (a *server) registryRoutes() {
	handle(a, route{pattern: "POST " + api.RegistryPath, id: "registerServer", summary: "Register a server by its URL", status: http.StatusCreated},
		func(ctx context.Context, by auth.Caller, in *struct{ Body api.NewServer }) (api.SavedServer, error) {
			if in.Body.FunctionID != "" {
				return a.listFunction(ctx, by, in.Body)
			}
			server, err := a.Registry.Register(ctx, by, in.Body.Slug, serverEdit(in.Body.ServerChange))
			return a.showSaved(by, server), err
		})
	handle(a, route{pattern: "PATCH " + api.RegistryPath + "/{id}", id: "updateServer", summary: "Change a server"},
		func(ctx context.Context, by auth.Caller, in *changeServerInput) (api.SavedServer, error) {
			server, err := a.Registry.Update(ctx, by, in.ID, serverEdit(in.Body))
			return a.showSaved(by, server), err
		})
	handle(a, route{pattern: "POST " + api.RegistryPath + "/{id}/publish", id: "publishServer", summary: "Publish a server"},
		func(ctx context.Context, by auth.Caller, in *publishInput) (api.SavedServer, error) {
			server, err := a.Registry.Update(ctx, by, in.ID, registry.Edit{Published: new(true), Visibility: in.Body.Visibility})
			return a.showSaved(by, server), err
		})
	handle(a, route{pattern: "DELETE " + api.RegistryPath + "/{id}", id: "deleteServer", summary: "Delete a server, from every workspace too"},
		func(ctx context.Context, by auth.Caller, in *ByID) (api.Success, error) {
			return succeeded(a.Registry.Delete(ctx, by, in.ID))
		})
	handle(a, route{pattern: "GET " + api.RegistryPath, id: "searchServers", summary: "Search the servers that you may see"},
		func(ctx context.Context, by auth.Caller, in *searchInput) (api.ServerList, error) {
			found, total, err := a.Registry.Search(ctx, by, "", cmp.Or(in.Query, in.Search), store.Page{Limit: in.Limit, Offset: (in.Page - 1) * in.Limit})
			return api.ServerList{Servers: each(found, func(s store.Server) api.Server { return showServer(by, s) }), Total: total, Page: in.Page, Limit: in.Limit}, err
		})
	handle(a, route{pattern: "GET " + api.RegistryPath + "/{user}/{slug}", id: "getServer", summary: "Show a server; a public one needs no credential", openTo: anyone},
		func(ctx context.Context, by auth.Caller, in *namedServerInput) (api.OneServer, error) {
			server, err := a.Registry.Get(ctx, by, in.User+"/"+in.Slug)
			return api.OneServer{showServer(by, server)}, err
		})
}

func (a *server) listFunction(ctx context.Context, by auth.Caller, wanted api.NewServer) (api.SavedServer, error) {
	function, err := a.Registry.Program(ctx, by, store.KindFunction, wanted.FunctionID)
	if err != nil {
		return api.SavedServer{}, err
	}
	server, err := a.Registry.Update(ctx, by, function.ID, serverEdit(wanted.ServerChange))
	return a.showSaved(by, server), err
}

func serverEdit(c api.ServerChange) registry.Edit {
	edit := registry.Edit{
		Name: c.Name, Description: c.Description, URL: cmp.Or(c.ExternalURL, c.WorkerURL), AuthType: c.AuthType, AuthSecretKey: c.AuthSecretKey,
		Visibility: c.Visibility, Tags: c.Tags, Published: c.Publish,
	}
	if c.ConfigSchema != nil {
		encoded, _ := json.Marshal(c.ConfigSchema) // It has just been decoded.
		edit.ConfigSchema = new(string(encoded))
	}
	return edit
}

func (a *server) showSaved(by auth.Caller, s store.Server) api.SavedServer {
	shown := showServer(by, s)
	shown.URL = a.Settings.PublicURL + api.RegistryPath + "/" + s.Author + "/" + s.Slug
	return api.SavedServer{Server: shown, Success: true}
}

func showServer(by auth.Caller, s store.Server) api.Server {
	shown := api.Server{
		ID: s.ID, Slug: s.FullSlug(), Name: s.Name, Description: s.Description, Type: s.Kind, Author: s.Author, AuthorUsername: s.Author,
		Status: "draft", Visibility: s.Visibility, AccessType: s.Visibility, AuthType: s.AuthType, AuthSecretKey: s.AuthSecretKey,
		Tags: append([]string{}, s.Tags...), Tools: each(s.Tools, func(name string) api.ServerTool { return api.ServerTool{name} }),
		CreatedAt: s.CreatedAt.Unix(), UpdatedAt: s.UpdatedAt.Unix(),
	}
	_ = json.Unmarshal([]byte(s.ConfigSchema), &shown.ConfigSchema) // Only serverEdit writes it.
	if s.Published {
		shown.Status = "published"
	}
	if registry.CanEdit(by, s) {
		shown.ExternalURL = s.URL
	}
	return shown
}
