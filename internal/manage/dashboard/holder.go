package dashboard

import (
	"strconv"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
)

// This file has the parts of a license's page that are about its holder: their use, clients, tokens and data.

// holder is what a person who has an account does with their license.
type holder struct {
	api.Usage
	Chart   chart
	Clients []api.ConnectedClient
	Tokens  []api.Token
}

// latestShown bounds the clients, the tokens and the changes on a license's page.
const latestShown = 25

// loadHolder returns nil for someone who has no account yet.
func loadHolder(v *visit, email string) *holder {
	usage := get[api.Usage](v, apiclient.WithQuery(api.UsagePath, "email", email))
	if refusedAs(v.err, fault.NotFound) {
		v.err = nil
		return nil
	}
	found := &holder{Usage: usage, Chart: chartOfMonth(meter.MonthOf(v.Now()), usage.ByDay)}
	latest := []string{"email", email, "limit", strconv.Itoa(latestShown)}
	if v.Settings().OAuth.Builtin() {
		found.Clients = get[api.ConnectedClientList](v, apiclient.WithQuery(api.ConnectedClientsPath, latest...)).Clients
	}
	if v.Gateway() {
		path := apiclient.WithQuery(api.OwnTokensPath, append(latest, "order", "newest")...)
		found.Tokens = get[api.TokenList](v, path).Tokens
	}
	return found
}

// holderEmail returns the email of the page's license, and fails the visit if that is a domain's.
func (v *visit) holderEmail() string {
	found := get[api.License](v, v.licenseAPI())
	if found.Email == "" {
		v.fail(fault.New(fault.Invalid, "This license is a domain's, and not one person's"))
	}
	return found.Email
}

// eraseHolder has the address typed again, since nothing undoes it.
func eraseHolder(v *visit, _ *licensePage) {
	email := v.holderEmail()
	if !strings.EqualFold(v.text("email"), email) {
		v.fail(fault.New(fault.Invalid, "That is not this license's address, so nobody was erased. Type %s", email))
	}
	post[none](v, api.ErasePath, api.Erasure{Email: email})
	v.doneAt(licensesPath, "The person is erased.")
}
