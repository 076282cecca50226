package dashboard_test

import (
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakestripe"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

func TestOverviewShowsTheShopAndWhatItLacks(t *testing.T) {
	inShop(t, func(b *browser, _ *fakestripe.Stripe) {
		ana := b.Person("ana")
		b.ChangeLicense(ana, licenseserver.Edit{MonthlyCalls: new(new(int64(1))), ExpiresAt: new(time.Now().Add(time.Hour))})
		b.Client(b.Token(ana.Caller, config.DefaultWorkspace).Secret).Request("tools/call", `{"name":"crm__find"}`)
		b.Gate.Refusals.Note("<b>@example.com", license.ReasonMissing, install.URL)

		b.signIn(install.AdminKey)
		page := b.get("/overview").has(200, "crm__find", "1 of 1", "These will not renew", "&lt;b&gt;@example.com")
		page.has(200, "<summary>Live payments</summary>", `<li class="done">A server with tools`)
		b.get("/licenses?status=lapsing").has(200, "ana@example.com")
		b.get("/licenses?status=trial").has(200, "No license matches")
	}, install.Serving("crm", install.Echoing("find")))
}

func TestOverviewOfATeamHasNoChecklistAndIsForAdministrators(t *testing.T) {
	withBrowser(t, func(b *browser) {
		b.signIn(b.Person("ana").APIKey)
		b.get("/overview").has(403, "Only an administrator")
		b.signIn(install.AdminKey)
		b.get("/overview").has(200, "No calls yet", "Active licenses").lacks("still lacks")
	})
}

func TestOverviewCountsNoLicensesThatAreKeptElsewhere(t *testing.T) {
	withBrowser(t, func(b *browser) {
		b.signIn(install.AdminKey)
		page := b.get("/overview").has(200, "kept at the license server", "<summary>A server with tools</summary>")
		page.lacks("Active licenses")
		page.lacks("Stripe key")
	}, install.Set(func(c *config.Config) {
		c.License.URL = "http://licenses.test"
		c.License.Secret = []string{"a secret of more than 24 bytes"}
		c.License.Holders = config.HoldersCustomers
	}))
}

func TestLicensesPageEndsItsHoldersClientsAndTokens(t *testing.T) {
	withBrowser(t, func(b *browser) {
		const page = "/licenses/ana@example.com"
		ana := b.Person("ana")
		token := b.Join(ana, config.DefaultWorkspace, store.RoleMember)
		editor := b.OAuthClient()
		signedIn := b.Client(editor.Connect(b.SignIn(editor, ana.Person.Email)).AccessToken)
		signedIn.Request("tools/call", `{"name":"crm__find"}`)

		b.signIn(install.AdminKey)
		consent := b.get(page).has(200, "Granted", "Editor", token.Prefix, "The figures by day").
			find(`value="disconnect"><input type="hidden" name="subject" value="([^"]+)"`)
		b.post(page, "disconnect", "subject", consent).leadsTo(page)
		b.post(page, "revoke", "subject", token.ID).leadsTo(page)
		b.get(page).has(200, "None is live").lacks("Editor")
		for _, client := range []*install.Client{signedIn, b.Client(token.Secret)} {
			if got := client.Request("ping", `{}`).Status; got != 401 {
				b.t.Errorf("got %d, want 401", got)
			}
		}
	}, install.WithBuiltinIssuer, install.Serving("crm", install.Echoing("find")))
}

func TestErasingAPersonTakesTheirAddressTypedAgain(t *testing.T) {
	withBrowser(t, func(b *browser) {
		const page = "/licenses/ana@example.com"
		b.Person("ana")
		b.Person("bo")
		b.signIn(install.AdminKey)
		b.post(page, "erase", "email", "bo@example.com").has(400, "nobody was erased")
		b.post(page, "erase", "email", "Ana@example.com").leadsTo("/licenses")
		b.get("/licenses").has(200, "bo@example.com").lacks("ana@example.com</a>")
	})
}

func TestLinkToAPersonWithNoLicenseLeadsToTheirDomains(t *testing.T) {
	withBrowser(t, func(b *browser) {
		shared, err := b.Licenses.Grant(b.t.Context(), install.Admin, licenseserver.Edit{Domain: new("example.org"), Seats: new(int64(1))})
		if err != nil {
			b.t.Fatal(err)
		}
		b.signIn(install.AdminKey)
		b.get("/licenses/di@example.org").leadsTo("/licenses/" + shared.ID)
		b.get("/licenses/di@example.net").has(404, "License not found")
	})
}
