package dashboard

import (
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/tenant/connection"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

// connecting is what must still be so when a person comes back from a server's issuer.
type connecting struct {
	connection.Ticket
	// Destination is the hash of the server's URL, since the authorization is for that URL alone.
	Destination string
}

type connectedPage struct{ Server string }

func (s *site) mountConnect() {
	page[none]{path: connection.ConnectPath, load: beginConnect}.mount(s)
	page[connectedPage]{path: connection.CallbackPath, template: "connected", load: finishConnect}.mount(s)
}

// beginConnect sends a person on to the issuer of the server that their connect URL names.
func beginConnect(v *visit, _ *none) {
	ticket, err := v.site.Connections.OpenURL(v.Me, v.Query("link"))
	v.fail(err)
	server := v.serverOf(ticket)
	// Beginning makes requests to the server, so it counts against the visitor's rate.
	v.fail(v.site.Gate.Count(&admission.Pass{Caller: v.Me, License: v.License}))
	if v.err != nil {
		return
	}

	attempt, err := v.site.Connections.Begin(v.ctx(), ticket, server)
	if err != nil {
		v.fail(err)
		return
	}
	ticket.Scopes = nil // They may be too many for a cookie.
	leaveFor(v, connectCookie, attempt, connecting{Ticket: ticket, Destination: auth.Hash(server.URL)})
}

func finishConnect(v *visit, p *connectedPage) {
	trip := returnFrom[connecting](v, connectCookie)
	if trip.Errand.AccountID != v.Me.Person.ID {
		v.fail(fault.New(fault.Forbidden, "Another person began this connection. Ask your client for a new URL"))
	}
	server := v.serverOf(trip.Errand.Ticket)
	if auth.Hash(server.URL) != trip.Errand.Destination {
		v.fail(fault.New(fault.Conflict, "The server's URL has changed since you began. Start again from your client"))
	}
	if v.err != nil {
		return
	}
	p.Server = server.Slug
	v.fail(v.site.Connections.Finish(v.ctx(), v.Me, server, trip.Attempt, v.echo.QueryParams()))
}

// serverOf finds the server that a ticket is for. It asks the gate, not the API: a person may use a licensed
// workspace without being its member.
func (v *visit) serverOf(ticket connection.Ticket) workspace.Server {
	if v.err != nil {
		return workspace.Server{}
	}
	pass, _, err := v.site.Gate.AdmitKnown(v.ctx(), v.inPerson(), ticket.WorkspaceID)
	if err != nil {
		v.fail(err)
		return workspace.Server{}
	}
	for _, server := range pass.Workspace.Servers {
		if server.Place == ticket.Place && server.Locked() {
			return server
		}
	}
	v.fail(fault.New(fault.Gone, "That server has left the workspace, or no longer takes people's own accounts"))
	return workspace.Server{}
}
