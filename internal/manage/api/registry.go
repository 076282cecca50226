package api

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
)

// RegistryPath is where the registry's servers are.
const RegistryPath = "/api/community/mcp"

// ConfigSchema tells a server's users what it needs, such as {"env": ["GITHUB_TOKEN"]}. Tollgate keeps it as given.
type ConfigSchema map[string]json.RawMessage

// ServerChange changes a registered server. Fields that other registries know are passed over.
type ServerChange struct {
	_             struct{}     `additionalProperties:"true"`
	Name          *string      `json:"name,omitempty" maxLength:"200"`
	Description   *string      `json:"description,omitempty" maxLength:"10000"`
	ExternalURL   *string      `json:"external_url,omitempty" maxLength:"2000"`
	WorkerURL     *string      `json:"worker_url,omitempty" maxLength:"2000" doc:"Another name for external_url"`
	AuthType      *string      `json:"auth_type,omitempty" enum:"secret-headers,bearer,oauth,none"`
	AuthSecretKey *string      `json:"auth_secret_key,omitempty" maxLength:"128" doc:"With bearer, the secret that is the bearer; with oauth, the client's secret"`
	ConfigSchema  ConfigSchema `json:"config_schema,omitempty"`
	Visibility    *string      `json:"visibility,omitempty" enum:"public,team,private" doc:"At first, private"`
	Tags          []string     `json:"tags,omitempty" maxItems:"20"`
	Publish       *bool        `json:"publish,omitempty" doc:"Only a published server can join a workspace"`
}

// NewServer registers a server. It needs name and external_url.
type NewServer struct {
	_ struct{} `additionalProperties:"true"`
	ServerChange
	Slug       string `json:"slug,omitempty" doc:"Absent: made from the name"`
	Type       string `json:"type,omitempty" enum:"proxy"`
	FunctionID string `json:"backed_by_function_id,omitempty" doc:"In place of a URL, a function, whose own entry then takes these fields and keeps its slug"`
}

// Publication publishes a server.
type Publication struct {
	Visibility *string `json:"visibility,omitempty" enum:"public,team,private"`
}

// ServerTool is a tool that a server's author last saw.
type ServerTool struct {
	Name string `json:"name"`
}

// Server is an entry of the registry.
type Server struct {
	ID             string       `json:"id"`
	Slug           string       `json:"slug" example:"@acme/github"`
	Name           string       `json:"name"`
	Description    string       `json:"description"`
	Type           string       `json:"type" enum:"proxy,function,skill"`
	Author         string       `json:"author"`
	AuthorUsername string       `json:"author_username"`
	Status         string       `json:"status" enum:"draft,published"`
	Visibility     string       `json:"visibility" enum:"public,team,private"`
	AccessType     string       `json:"access_type" enum:"public,team,private"`
	URL            string       `json:"url,omitempty" doc:"The entry's own address in this API"`
	ExternalURL    string       `json:"external_url,omitempty" doc:"Shown to its author and to admins"`
	AuthType       string       `json:"auth_type"`
	AuthSecretKey  string       `json:"auth_secret_key,omitempty"`
	ConfigSchema   ConfigSchema `json:"config_schema"`
	Tags           []string     `json:"tags"`
	Tools          []ServerTool `json:"tools"`
	CreatedAt      int64        `json:"created_at"`
	UpdatedAt      int64        `json:"updated_at"`
}

// SavedServer is a server after a change.
type SavedServer struct {
	Server
	Success bool `json:"success"`
}

// OneServer is a server that was looked up.
type OneServer struct {
	Server Server `json:"server"`
}

// ServerList is a page of the registry.
type ServerList struct {
	Servers []Server `json:"servers"`
	Total   int64    `json:"total"`
	Page    int      `json:"page"`
	Limit   int      `json:"limit"`
}

type (
	changeServerInput struct {
		ByID
		Body ServerChange
	}
	publishInput struct {
		ByID
		Body Publication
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

func (a *api) registryRoutes() {
	handle(a, route{pattern: "POST " + RegistryPath, id: "registerServer", summary: "Register a server by its URL", status: http.StatusCreated},
		func(ctx context.Context, by auth.Caller, in *struct{ Body NewServer }) (SavedServer, error) {
			if in.Body.FunctionID != "" {
				return a.listFunction(ctx, by, in.Body)
			}
			server, err := a.Registry.Register(ctx, by, in.Body.Slug, in.Body.edit())
			return a.showSaved(by, server), err
		})
	handle(a, route{pattern: "PATCH " + RegistryPath + "/{id}", id: "updateServer", summary: "Change a server"},
		func(ctx context.Context, by auth.Caller, in *changeServerInput) (SavedServer, error) {
			server, err := a.Registry.Update(ctx, by, in.ID, in.Body.edit())
			return a.showSaved(by, server), err
		})
	handle(a, route{pattern: "POST " + RegistryPath + "/{id}/publish", id: "publishServer", summary: "Publish a server"},
		func(ctx context.Context, by auth.Caller, in *publishInput) (SavedServer, error) {
			server, err := a.Registry.Update(ctx, by, in.ID, registry.Edit{Published: new(true), Visibility: in.Body.Visibility})
			return a.showSaved(by, server), err
		})
	handle(a, route{pattern: "DELETE " + RegistryPath + "/{id}", id: "deleteServer", summary: "Delete a server, from every workspace too"},
		func(ctx context.Context, by auth.Caller, in *ByID) (Success, error) {
			return succeeded(a.Registry.Delete(ctx, by, in.ID))
		})
	handle(a, route{pattern: "GET " + RegistryPath, id: "searchServers", summary: "Search the servers that you may see"},
		func(ctx context.Context, by auth.Caller, in *searchInput) (ServerList, error) {
			found, total, err := a.Registry.Search(ctx, by, "", cmp.Or(in.Query, in.Search), store.Page{Limit: in.Limit, Offset: (in.Page - 1) * in.Limit})
			return ServerList{Servers: each(found, func(s store.Server) Server { return showServer(by, s) }), Total: total, Page: in.Page, Limit: in.Limit}, err
		})
	handle(a, route{pattern: "GET " + RegistryPath + "/{user}/{slug}", id: "getServer", summary: "Show a server; a public one needs no credential", openTo: anyone},
		func(ctx context.Context, by auth.Caller, in *namedServerInput) (OneServer, error) {
			server, err := a.Registry.Get(ctx, by, in.User+"/"+in.Slug)
			return OneServer{showServer(by, server)}, err
		})
}

func (a *api) listFunction(ctx context.Context, by auth.Caller, wanted NewServer) (SavedServer, error) {
	function, err := a.Registry.Program(ctx, by, store.KindFunction, wanted.FunctionID)
	if err != nil {
		return SavedServer{}, err
	}
	server, err := a.Registry.Update(ctx, by, function.ID, wanted.edit())
	return a.showSaved(by, server), err
}

func (c ServerChange) edit() registry.Edit {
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

func (a *api) showSaved(by auth.Caller, s store.Server) SavedServer {
	shown := showServer(by, s)
	shown.URL = a.Settings.PublicURL + RegistryPath + "/" + s.Author + "/" + s.Slug
	return SavedServer{Server: shown, Success: true}
}

func showServer(by auth.Caller, s store.Server) Server {
	shown := Server{
		ID: s.ID, Slug: s.FullSlug(), Name: s.Name, Description: s.Description, Type: s.Kind, Author: s.Author, AuthorUsername: s.Author,
		Status: "draft", Visibility: s.Visibility, AccessType: s.Visibility, AuthType: s.AuthType, AuthSecretKey: s.AuthSecretKey,
		Tags: append([]string{}, s.Tags...), Tools: each(s.Tools, func(name string) ServerTool { return ServerTool{name} }),
		CreatedAt: s.CreatedAt.Unix(), UpdatedAt: s.UpdatedAt.Unix(),
	}
	_ = json.Unmarshal([]byte(s.ConfigSchema), &shown.ConfigSchema) // Only edit writes it.
	if s.Published {
		shown.Status = "published"
	}
	if registry.CanEdit(by, s) {
		shown.ExternalURL = s.URL
	}
	return shown
}
