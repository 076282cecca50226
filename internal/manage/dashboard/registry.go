package dashboard

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/names"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
)

const registryPath = "/registry"

type registryPage struct {
	Servers listing[api.Server]
	// Blank starts the form for a new one.
	Blank api.Server
}

// entryPage is one server of the registry.
type entryPage struct {
	Server     api.Server
	Workspaces []option
}

func (s *site) mountRegistry() {
	page[registryPage]{
		path:     registryPath,
		template: "registry",
		load:     loadRegistry,
		actions:  actions[registryPage]{"save": registerServer},
	}.mount(s)
	page[entryPage]{
		path:     registryPath + "/:author/:slug",
		template: "entry",
		load:     loadEntry,
		actions: actions[entryPage]{
			"add":    addEntry,
			"save":   saveEntry,
			"delete": deleteEntry,
		},
	}.mount(s)
}

// loadRegistry pages by number, as this one route of the API does.
func loadRegistry(v *visit, p *registryPage) {
	found := get[api.ServerList](v, apiclient.WithQuery(api.RegistryPath,
		"q", v.Query("q"),
		"limit", strconv.Itoa(pageSize),
		"page", strconv.Itoa(v.offset()/pageSize+1),
	))
	if int64(v.offset()+pageSize) < found.Total {
		// pageFrom takes one item too many as the sign of a next page.
		found.Servers = append(found.Servers, api.Server{})
	}
	p.Servers = pageFrom(v, found.Servers)
	p.Blank = api.Server{AuthType: "none", Visibility: "private", Status: "published"}
}

func registerServer(v *visit, _ *registryPage) {
	wanted := api.NewServer{Slug: v.freeSlug("server"), ServerChange: v.serverChange()}
	saved := post[api.SavedServer](v, api.RegistryPath, wanted)
	v.doneAt(v.EntryPath(saved.Server), saved.Name+" is registered.")
}

func findEntry(v *visit) api.Server {
	path := apiclient.Path(api.RegistryPath, v.param("author"), v.param("slug"))
	return get[api.OneServer](v, path).Server
}

func loadEntry(v *visit, p *entryPage) {
	p.Server = findEntry(v)
	p.Workspaces = workspaceOptions(v)
}

func addEntry(v *visit, _ *entryPage) { addToWorkspace(v, v.text("workspace"), findEntry(v).ID) }

func saveEntry(v *visit, _ *entryPage) {
	current := findEntry(v)
	change := v.serverChange()
	published := current.Status == "published"
	if *change.Publish == published {
		change.Publish = nil // The audit log would call it a publication.
	}
	patch(v, apiclient.Path(api.RegistryPath, current.ID), change)
	v.done("The server is saved.")
}

func deleteEntry(v *visit, _ *entryPage) {
	remove(v, apiclient.Path(api.RegistryPath, findEntry(v).ID))
	v.doneAt(registryPath, "The server is deleted.")
}

// freeSlug makes a slug that the visitor has not used from the form's name, since forms do not ask for one.
// A name with no Latin letter gets the fallback.
func (v *visit) freeSlug(fallback string) string {
	const roomForSuffix = 5
	stem := cmp.Or(names.Slug(v.text("name"), registry.MaxSlug-roomForSuffix), fallback)
	author := cmp.Or(v.Me.Person.Username, store.AdminUsername)
	isTaken := func(slug string) (bool, error) {
		_, err := apiclient.Get[none](v.ctx(), v.client, apiclient.Path(api.RegistryPath, author, slug))
		if refusedAs(err, fault.NotFound) {
			return false, nil
		}
		return true, err
	}
	free, err := names.FreeSlug(stem, isTaken)
	v.fail(err)
	return free
}

// EntryPath is the page of a server, function or skill.
func (*visit) EntryPath(server api.Server) string {
	if kind, ok := programKinds[server.Type]; ok {
		return apiclient.Path(kind.Path, server.ID)
	}
	_, name, _ := strings.Cut(server.Slug, "/")
	return apiclient.Path(registryPath, server.Author, name)
}

// serverChange reads the inputs of serverFields.
func (v *visit) serverChange() api.ServerChange {
	change := api.ServerChange{
		Name:          new(v.text("name")),
		Description:   new(v.text("description")),
		ExternalURL:   new(v.text("external_url")),
		OpenAPI:       v.documentURL(),
		AuthType:      new(v.text("auth_type")),
		AuthSecretKey: new(v.text("auth_secret_key")),
		Visibility:    new(v.text("visibility")),
		Publish:       v.checked("publish"),
	}
	// With another authentication the input is hidden, but the browser still sends it.
	if *change.AuthType == config.AuthHeader {
		change.AuthHeader = new(v.text("auth_header"))
	}
	return change
}

// serverFields are the inputs that a serverChange comes from.
type serverFields struct {
	Form form
	api.Server
}

// Server returns the inputs for a server of the registry, filled in with its current values.
func (f form) Server(current api.Server) serverFields { return serverFields{Form: f, Server: current} }
