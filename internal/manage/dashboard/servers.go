package dashboard

import (
	"slices"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

type serversPage struct {
	inWorkspace
	Servers []serverRow
	// Addable are the registry's first servers that the workspace lacks.
	Addable []option
}

type serverRow struct {
	api.Link
	// ConnectURL is set while the visitor has an account to connect there.
	ConnectURL       string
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
	enable := func(on bool, notice string) func(*visit, *serversPage) {
		return func(v *visit, _ *serversPage) {
			patch(v, v.workspaceAPI("servers", v.subject()), api.LinkChange{Enabled: &on})
			v.done(notice)
		}
	}
	page[serversPage]{path: workspacePath, template: "servers", load: loadServers, actions: map[string]func(*visit, *serversPage){
		"add-url": addByURL,
		"add":     func(v *visit, _ *serversPage) { addToWorkspace(v, v.param("workspace"), v.text("server")) },
		"test":    func(v *visit, p *serversPage) { testServer(v, &p.inWorkspace, v.subject()) },
		"enable":  enable(true, "The server is enabled."),
		"disable": enable(false, "The server is disabled."),
		"rise":    func(v *visit, p *serversPage) { moveServer(v, p, -1) },
		"sink":    func(v *visit, p *serversPage) { moveServer(v, p, 1) },
	}}.mount(s)
}

// openListed has the servers asked for their tools first, which is how their health is known.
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
		row.CanRise, row.CanSink = i > 0 && !links[i-1].Declared, !link.Declared && i < len(links)-1
		p.Servers = append(p.Servers, row)
	}
	if !p.Manages {
		return
	}
	for _, server := range get[api.ServerList](v, apiclient.WithQuery(api.RegistryPath, "limit", "200")).Servers {
		if server.Status == "published" && !slices.ContainsFunc(links, func(l api.Link) bool { return l.ServerID == server.ID }) {
			p.Addable = append(p.Addable, option{server.ID, server.Name + " (" + server.Slug + ")"})
		}
	}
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
	added := post[api.AddedLink](v, apiclient.Path(api.WorkspacesPath, workspace, "servers"), api.NewLink{ServerID: serverID})
	v.doneAt(apiclient.Path(workspacePage(workspace), "servers", added.ID), added.Name+" is in the workspace.")
}

func testServer(v *visit, p *inWorkspace, linkID string) {
	p.open(v)
	switch result := post[api.TestResult](v, v.workspaceAPI("servers", linkID, "test"), none{}); {
	case !result.OK:
		v.fail(fault.New(fault.BadGateway, "The test failed. %s", result.Error))
	case p.link(v, linkID).AuthType == config.AuthOAuth:
		v.done("The server answers, and says where its people sign in.")
	default:
		v.done("The server answers, with " + plural(len(result.Tools), "tool") + ".")
	}
}

// moveServer swaps a server with its neighbour, and numbers the others too, which may have shared a number.
func moveServer(v *visit, p *serversPage, by int) {
	p.open(v)
	links := slices.DeleteFunc(p.Workspace.Servers, func(l api.Link) bool { return l.Declared })
	from := slices.IndexFunc(links, func(l api.Link) bool { return l.ID == v.subject() })
	if to := from + by; from >= 0 && 0 <= to && to < len(links) {
		links[from], links[to] = links[to], links[from]
	}
	for i, link := range links {
		if link.DisplayOrder != i {
			patch(v, v.workspaceAPI("servers", link.ID), api.LinkChange{DisplayOrder: &i})
		}
	}
	v.done("The order is saved.")
}
