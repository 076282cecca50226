package dashboard

import (
	"slices"
	"strconv"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/prose"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// addableServers is how many of the registry's servers are looked through for those to offer.
const addableServers = 200

type serversPage struct {
	inWorkspace
	Servers []serverRow
	// Addable are the registry's first servers that the workspace lacks.
	Addable []option
}

// serverRow is a link as the pages show it.
type serverRow struct {
	api.Link
	// ConnectURL is set while the visitor has an account to connect there.
	ConnectURL string
	// These say whether it can move up and down the list.
	CanRise, CanSink bool
}

// State is the one word that matters most.
func (r serverRow) State() string {
	switch {
	case r.Status != "active":
		return r.Status
	case r.AuthType == config.AuthOAuth && !r.Connected:
		return "not_connected"
	}
	return r.Health
}

func (s *site) mountServers() {
	page[serversPage]{
		path:     workspacePath,
		template: "servers",
		load:     loadServers,
		actions: actions[serversPage]{
			"add-url": addByURL,
			"add":     func(v *visit, _ *serversPage) { addToWorkspace(v, v.param("workspace"), v.text("server")) },
			"test":    func(v *visit, p *serversPage) { testServer(v, &p.inWorkspace, v.subject()) },
			"enable":  enableServer,
			"disable": disableServer,
			"rise":    func(v *visit, p *serversPage) { moveServer(v, p, -1) },
			"sink":    func(v *visit, p *serversPage) { moveServer(v, p, 1) },
		},
	}.mount(s)
}

// openListed is open, with the servers asked for their tools first, which is how their health is known.
func (w *inWorkspace) openListed(v *visit) {
	// Someone who may manage a workspace but not use it sees their health as unknown.
	_, _ = apiclient.Get[none](v.ctx(), v.client, v.workspaceAPI("tools"))
	w.open(v)
}

func loadServers(v *visit, p *serversPage) {
	p.openListed(v)
	links := p.Workspace.Servers
	for i, link := range links {
		row := rowOf(v, link)
		// The declared links come first, and stay in the order of the settings.
		row.CanRise = i > 0 && !links[i-1].Declared
		row.CanSink = i < len(links)-1 && !link.Declared
		p.Servers = append(p.Servers, row)
	}
	if p.Manages {
		p.Addable = addable(v, links)
	}
}

// addable offers the published servers that are not among links.
func addable(v *visit, links []api.Link) []option {
	var options []option
	found := get[api.ServerList](v, apiclient.WithQuery(api.RegistryPath, "limit", strconv.Itoa(addableServers)))
	for _, server := range found.Servers {
		linked := slices.ContainsFunc(links, func(l api.Link) bool { return l.ServerID == server.ID })
		if server.Status == "published" && !linked {
			options = append(options, option{Value: server.ID, Label: server.Name + " (" + server.Slug + ")"})
		}
	}
	return options
}

func rowOf(v *visit, link api.Link) serverRow {
	row := serverRow{Link: link}
	if row.State() == "not_connected" && v.Me.Person.ID != "" {
		row.ConnectURL = post[api.ConnectLink](v, v.workspaceAPI("servers", link.ID, "connect"), none{}).URL
	}
	return row
}

// addToWorkspace gives the server no secrets: its page, which follows, is where a manager decides that.
func addToWorkspace(v *visit, workspace, serverID string) {
	links := apiclient.Path(api.WorkspacesPath, workspace, "servers")
	added := post[api.AddedLink](v, links, api.NewLink{ServerID: serverID})
	v.doneAt(apiclient.Path(workspacePage(workspace), "servers", added.ID), added.Name+" is in the workspace.")
}

func enableServer(v *visit, _ *serversPage) {
	patch(v, v.workspaceAPI("servers", v.subject()), api.LinkChange{Enabled: new(true)})
	v.done("The server is enabled.")
}

func disableServer(v *visit, _ *serversPage) {
	patch(v, v.workspaceAPI("servers", v.subject()), api.LinkChange{Enabled: new(false)})
	v.done("The server is disabled.")
}

func testServer(v *visit, p *inWorkspace, linkID string) {
	p.open(v)
	result := post[api.TestResult](v, v.workspaceAPI("servers", linkID, "test"), none{})
	switch {
	case !result.OK:
		v.fail(fault.New(fault.BadGateway, "The test failed. %s", result.Error))
	case p.link(v, linkID).AuthType == config.AuthOAuth:
		v.done("The server answers, and says where its people sign in.")
	default:
		v.done("The server answers, with " + prose.Plural(len(result.Tools), "tool") + ".")
	}
}

// moveServer swaps a server with its neighbour, and numbers the others too, which may have shared a number.
func moveServer(v *visit, p *serversPage, by int) {
	p.open(v)
	links := slices.DeleteFunc(p.Workspace.Servers, func(l api.Link) bool { return l.Declared })
	from := slices.IndexFunc(links, func(l api.Link) bool { return l.ID == v.subject() })
	to := from + by
	if from >= 0 && 0 <= to && to < len(links) {
		links[from], links[to] = links[to], links[from]
	}
	for i, link := range links {
		if link.DisplayOrder != i {
			patch(v, v.workspaceAPI("servers", link.ID), api.LinkChange{DisplayOrder: &i})
		}
	}
	v.done("The order is saved.")
}
