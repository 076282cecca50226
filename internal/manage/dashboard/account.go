package dashboard

import (
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

const accountPath = "/account"

type accountPage struct{ Usage api.Usage }

type keysPage struct {
	Keys listing[api.Key]
	// Issued has just been made, and holds its secret.
	Issued *api.IssuedKey
}

type connectionsPage struct{ Connections listing[api.Connection] }

func (s *site) mountAccount() {
	page[accountPage]{
		path:          accountPath,
		template:      "account",
		onHomeInstead: true,
		load:          loadAccount,
	}.mount(s)
	page[keysPage]{
		path:     accountPath + "/keys",
		template: "keys",
		load:     loadKeys,
		actions: actions[keysPage]{
			"issue":  issueKey,
			"delete": deleteKey,
		},
	}.mount(s)
	if s.SignInPages != nil {
		s.mountClients()
	}
	if s.LicensesOnly {
		return
	}
	page[connectionsPage]{
		path:     accountPath + "/connections",
		template: "connections",
		load:     loadConnections,
		actions:  actions[connectionsPage]{"disconnect": disconnect},
	}.mount(s)
}

func loadAccount(v *visit, p *accountPage) { p.Usage = get[api.Usage](v, api.UsagePath) }

func loadKeys(v *visit, p *keysPage) {
	keys := get[api.KeyList](v, v.paged(api.KeysPath, "order", "newest")).Keys
	p.Keys = pageFrom(v, keys)
}

func issueKey(v *visit, p *keysPage) {
	wanted := api.NewKey{Name: v.text("name"), Email: v.text("email")}
	issued := post[api.IssuedKey](v, api.KeysPath, wanted)
	p.Issued = &issued
}

func deleteKey(v *visit, _ *keysPage) {
	remove(v, apiclient.Path(api.KeysPath, v.subject()))
	v.done("The key no longer works.")
}

func loadConnections(v *visit, p *connectionsPage) {
	list := get[api.ConnectionList](v, v.paged(api.ConnectionsPath))
	p.Connections = pageFrom(v, list.Connections)
}

func disconnect(v *visit, _ *connectionsPage) {
	remove(v, apiclient.Path(api.ConnectionsPath, v.subject()))
	v.done("The account is disconnected.")
}
