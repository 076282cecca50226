package toolcall_test

import (
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakestripe"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const plansURL = install.URL + "/pricing"

func startShop(t *testing.T, options ...install.Option) *install.Install {
	return install.Start(t, append([]install.Option{install.WithIssuer, install.Selling(fakestripe.New(time.Now))}, options...)...)
}

// wantWords signs ana in anew, and calls a tool.
func wantWords(t *testing.T, shop *install.Install, tool, want string) {
	t.Helper()
	ana := shop.Client(install.JWT("ana", "ana@example.com", "/mcp"))
	if got := ana.Request(wire.MethodCallTool, `{"name":"`+tool+`","arguments":{"a":1}}`).Body; !strings.Contains(string(got), want) {
		t.Errorf("calling %s gives %s, want %s", tool, got, want)
	}
}

// endTrialSoon spares a test the chores of whole days.
func endTrialSoon(t *testing.T, shop *install.Install) {
	t.Helper()
	shorten := func(h *licenseserver.Holding) error {
		h.Put(store.Source{Kind: store.SourceTrial, Terms: store.Terms{Plan: "pro"}, EndsAt: time.Now().Add(time.Minute)})
		return nil
	}
	err := shop.Store.Write(t.Context(), func(tx store.Tx) error {
		return shop.Licenses.Revise(t.Context(), tx, install.Admin, "ana@example.com", shorten)
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestEndedTrialAndSpentAllowanceComeWithTheLink(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const orPayment = " or, if a payment has failed, mend it at " + install.URL + "/account/billing"
		const works = `{\"a\":1}`
		shop := startShop(t, install.WithTrial)
		wantWords(t, shop, "export", works)
		endTrialSoon(t, shop)
		time.Sleep(2 * time.Minute)
		wantWords(t, shop, "export", "plan (free) does not have the tool export. Tell them so, and that they can choose a plan at "+plansURL+orPayment+`"`)
		wantWords(t, shop, "exprot", "Unknown tool")
		wantWords(t, shop, "search", works)
		wantWords(t, shop, "search", "For more calls, choose a plan at "+plansURL+orPayment+`\nTell the user`)
	})
}

func TestToolThatNoPlanOnOfferHasStaysUnknown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shop := startShop(t, install.Set(func(c *config.Config) {
			c.Workspaces["default"].Servers[0].Deny = []string{"export"}
		}))
		shop.Person("ana")
		wantWords(t, shop, "export", "Unknown tool")
	})
}

func TestTokenKeepsItsErrorsAndGetsTheLinkToo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shop := startShop(t)
		agent := shop.Client(shop.Token(shop.Person("ana").Caller, "default").Secret)
		if got := agent.Request(wire.MethodCallTool, `{"name":"export"}`).Body; !strings.Contains(string(got), "Unknown tool") {
			t.Errorf("a tool of a larger plan gives %s, want it unknown", got)
		}
		var last install.Reply
		for range 3 {
			last = agent.Request(wire.MethodCallTool, `{"name":"search"}`)
		}
		if last.Status != http.StatusTooManyRequests || !strings.Contains(string(last.Body), plansURL) {
			t.Errorf("the third call gives %d %s, want 429 with the link", last.Status, last.Body)
		}
	})
}

func TestRefusalSendsACustomerWhereItIsMended(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shop := startShop(t, install.Set(func(c *config.Config) { c.Brand.SupportURL = "mailto:help@orbit.example" }))
		wantWords(t, shop, "search", "has no license. Choose a plan at "+plansURL+`"`)
		ana := shop.Person("ana")
		shop.ChangeLicense(ana, licenseserver.Edit{ExpiresAt: new(time.Now().Add(time.Minute))})
		time.Sleep(time.Hour)
		wantWords(t, shop, "search", plansURL+" or, if a payment has failed, mend it at "+install.URL+`/account/billing"`)
		shop.ChangeLicense(ana, licenseserver.Edit{Suspended: new(true)})
		wantWords(t, shop, "search", "suspended. Ask for help at help@orbit.example")
	})
}

func TestHolderOfTheLargestPlanIsSentToTheSeller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shop := startShop(t, install.WithTrial, install.Set(func(c *config.Config) {
			c.Brand.SupportURL = "mailto:help@orbit.example"
			c.Plans["pro"] = config.Plan{MonthlyCalls: new(config.Allowance(1)), Prices: []string{fakestripe.Monthly}}
			delete(c.Plans, "business")
		}))
		wantWords(t, shop, "search", "content")
		wantWords(t, shop, "search", "For more calls, ask at help@orbit.example")
	})
}

func TestShopThatSellsOnlyKeysSaysWhereToRedeemOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shop := install.Start(t, install.WithIssuer, install.Serving("up", install.Echoing("search")), install.Set(func(c *config.Config) {
			c.License.Holders = config.HoldersCustomers
			c.License.ExplainInChat = true
			c.Plans = map[string]config.Plan{"free": {MonthlyCalls: new(config.Allowance(1))}}
		}))
		wantWords(t, shop, "up__search", "or redeem a license key at "+install.URL+`/"`)
		shop.Person("ana")
		wantWords(t, shop, "up__search", "content")
		wantWords(t, shop, "up__search", "For more calls, redeem a license key at "+install.URL+"/")
	})
}
