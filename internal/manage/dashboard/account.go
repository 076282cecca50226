package dashboard

import (
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

const accountPath = "/account"

type accountPage struct{ Usage api.Usage }

type keysPage struct {
	Keys   listing[api.Key]
	Issued *api.IssuedKey
}

type connectionsPage struct{ Connections listing[api.Connection] }

func (s *site) mountAccount() {
	page[accountPage]{path: accountPath, template: "account", load: func(v *visit, p *accountPage) { p.Usage = get[api.Usage](v, api.UsagePath) }}.mount(s)
	page[keysPage]{path: accountPath + "/keys", template: "keys", load: func(v *visit, p *keysPage) {
		keys := get[api.KeyList](v, api.KeysPath).Keys
		slices.Reverse(keys)
		p.Keys = pageIn(v, keys)
	}, actions: map[string]func(*visit, *keysPage){
		"issue": func(v *visit, p *keysPage) {
			p.Issued = new(post[api.IssuedKey](v, api.KeysPath, api.NewKey{Name: v.text("name"), Email: v.text("email")}))
		},
		"delete": func(v *visit, _ *keysPage) {
			remove(v, apiclient.Path(api.KeysPath, v.subject()))
			v.done("The key no longer works.")
		},
	}}.mount(s)
	if s.LicensesOnly {
		return
	}
	page[connectionsPage]{path: accountPath + "/connections", template: "connections", load: func(v *visit, p *connectionsPage) {
		p.Connections = pageFrom(v, get[api.ConnectionList](v, v.paged(api.ConnectionsPath)).Connections)
	}, actions: map[string]func(*visit, *connectionsPage){
		"disconnect": func(v *visit, _ *connectionsPage) {
			remove(v, apiclient.Path(api.ConnectionsPath, v.subject()))
			v.done("The account is disconnected.")
		},
	}}.mount(s)
}
