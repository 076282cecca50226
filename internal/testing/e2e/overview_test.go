package e2e

import (
	"fmt"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
)

// busyShop has customers in every state, with a month of calls.
func busyShop(t *testing.T) *ownIssuer {
	o := newOwnIssuer(t).start(t, serving(newMock(t, "find").as("up")), func(c *config.Config) {
		c.License.Holders = config.HoldersCustomers
		c.License.Signup = config.Signup{Plan: "pro", Days: 14}
		c.Plans = map[string]config.Plan{"pro": {MonthlyCalls: new(config.Allowance(1500))}}
	})
	pastCalls(o.world, o.installation().id)
	o.replicas.Store(&[]*world{o.world})
	endsIn := func(days int) int64 { return o.clock.Now().AddDate(0, 0, days).Unix() }
	o.license(fmt.Sprintf(`"domain":"acme.example","seats":25,"plan":"pro","expires_at":%d`, endsIn(12)))
	o.license(`"email":"eli@example.com","status":"suspended"`)
	o.keyFor("eli@example.com").do("GET", "/api/usage", "").expect(403)

	editor := o.editor()
	browser := signin.NewBrowser(t, web.Transport).Open(editor.AuthorizeURL()).AskForCode("ana@example.com")
	editor.Connect(browser.Enter(o.inbox.Code("ana@example.com")))
	for email, calls := range map[string]int64{
		"ana@example.com": 1310,
		"bo@example.com":  640,
		"maximiliane.featherstonehaugh@a-very-long-company-name.example": 1500,
	} {
		o.license(fmt.Sprintf(`"email":%q,"plan":"pro","expires_at":%d`, email, endsIn(int(calls/60))))
		o.keyFor(email).do("POST", workspaces+"/default/tokens", `{"name":"Nightly report"}`).expect(201)
		payer := meter.Payer{AccountID: must(o.app.Store.AccountByEmail(bounded(t), email)).ID}
		must(o.app.Quota.Take(bounded(t), meter.Bill{Payer: payer, Allowance: config.Unlimited, Calls: calls}))
	}
	return o
}

func TestAdministratorGoesFromTheOverviewToAnErasure(t *testing.T) {
	t.Parallel()
	const ana = "ana@example.com"
	b := busyShop(t).browse().signInWithKey(adminKey)
	b.open("/overview").shows("A Stripe key", "1,310 of 1,500", "github__search_issues", "acme.example", "eli@example.com")
	b.inspectEverywhere("overview")

	b.follow(ana).shows("1,310 of 1,500 calls", "Editor", "Nightly report", "Granted").inspectEverywhere("holder")
	b.confirm("Revoke", "Nightly report").shows("The token is revoked", "None is live")
	b.press("Erase this person").fill("Type their address to go on", "ana").follow("Erase for good").shows("nobody was erased")
	b.inspectEverywhere("erase")
	b.fill("Type their address to go on", ana).follow("Erase for good").shows("The person is erased")
	b.open("/overview").shows("bo@example.com").lacks(ana)
}
