package dashboard

import (
	"cmp"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

type clientsPage struct{ Clients listing[api.ConnectedClient] }

func (s *site) mountClients() {
	page[clientsPage]{
		path:     accountPath + "/clients",
		template: "clients",
		load:     loadClients,
		actions: actions[clientsPage]{
			"disconnect": disconnectClient,
			"sign-out":   func(v *visit, _ *clientsPage) { signOutEverywhere(v, v.text("email")) },
		},
	}.mount(s)
}

func loadClients(v *visit, p *clientsPage) {
	list := get[api.ConnectedClientList](v, v.paged(api.ConnectedClientsPath))
	p.Clients = pageFrom(v, list.Clients)
}

func disconnectClient(v *visit, _ *clientsPage) {
	remove(v, apiclient.Path(api.ConnectedClientsPath, v.subject()))
	v.done("The client is disconnected.")
}

func signOutEverywhere(v *visit, email string) {
	post[none](v, api.SignOutPath, api.SignOut{Email: email})
	v.done(cmp.Or(email, v.Me.Person.Email) + " is signed out everywhere.")
}
