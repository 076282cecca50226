package dashboard_test

import (
	"encoding/base64"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakestripe"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func inShop(t *testing.T, test func(b *browser, stripe *fakestripe.Stripe), options ...install.Option) {
	stripe := fakestripe.New(time.Now)
	options = append([]install.Option{install.Selling(stripe)}, options...)
	withBrowser(t, func(b *browser) {
		synctest.Wait()
		test(b, stripe)
	}, options...)
}

// find returns the text that the page has in a pattern's group.
func (s shown) find(pattern string) string {
	s.t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(s.html)
	if match == nil {
		s.t.Fatalf("%s\nwant %s, got:\n%s", s.request, pattern, s.main())
	}
	return html.UnescapeString(match[1])
}

func (s shown) speaksOnlyOfTheProduct() {
	s.t.Helper()
	if word := regexp.MustCompile(`(?i)workspace|registry|tollgate[^.]|administrator`).FindString(s.html); word != "" {
		s.t.Errorf("%s\nwant no %q, got:\n%s", s.request, word, s.html)
	}
}

func TestCustomerHasOnePageThatSpeaksOnlyOfTheProduct(t *testing.T) {
	inShop(t, func(b *browser, _ *fakestripe.Stripe) {
		b.get("/login").has(200, "Sign in to Orbit").speaksOnlyOfTheProduct()
		b.signIn(b.Person("ana").APIKey)
		issued := b.post("/", "issue", "name", "<Nightly>", "place", "default").has(200, "&lt;Nightly&gt;", `--transport http orbit &#34;`+install.URL+"/mcp")
		issued.speaksOnlyOfTheProduct()
		agent := b.Client(issued.find(`<code data-text>(mwt_[^<]*)`))
		agent.Request(wire.MethodCallTool, `{"name":"search"}`)
		time.Sleep(time.Minute)

		page := b.get("/").has(200, install.URL+"/mcp", "of 2 tool calls", "Jan 1, Calls: 1", "Jan 31", "It has no end")
		page.speaksOnlyOfTheProduct()
		b.get("/account").leadsTo("/")
		b.get("/account/billing").leadsTo("/")

		b.post("/", "revoke", "subject", page.find(`value="revoke"><input type="hidden" name="subject" value="([^"]*)`)).leadsTo("/")
		if status := agent.Request(wire.MethodPing, `{}`).Status; status != http.StatusUnauthorized {
			b.t.Errorf("the revoked token gets %d, want 401", status)
		}
	})
}

func TestInstallLinksCarryTheURL(t *testing.T) {
	inShop(t, func(b *browser, _ *fakestripe.Stripe) {
		b.signIn(b.Person("ana").APIKey)
		page := b.get("/")
		query, _ := url.ParseQuery(page.find(`href="cursor://anysphere.cursor-deeplink/mcp/install\?([^"]*)`))
		entry, _ := base64.StdEncoding.DecodeString(query.Get("config"))
		if query.Get("name") != "orbit" || string(entry) != `{"url":"http://tollgate.test/mcp"}` {
			b.t.Errorf("Cursor gets %s as %q", entry, query.Get("name"))
		}
		got, _ := url.PathUnescape(page.find(`href="vscode:mcp/install\?([^"]*)`))
		if got != `{"name":"orbit","type":"http","url":"http://tollgate.test/mcp"}` {
			b.t.Errorf("VS Code gets %s", got)
		}
	})
}

func TestPageOpensForALapsedCustomerWhoCanStillRevokeAndDownload(t *testing.T) {
	withoutStripe := install.Set(func(c *config.Config) { c.Billing.Stripe = config.Stripe{} })
	inShop(t, func(b *browser, _ *fakestripe.Stripe) {
		ana := b.Person("ana")
		token := b.Token(ana.Caller, "default")
		b.ChangeLicense(ana, licenseserver.Edit{ExpiresAt: new(time.Now().Add(time.Hour))})
		time.Sleep(2 * time.Hour)

		b.signIn(ana.APIKey)
		b.get("/").has(200, "Your plan has ended", "License key", token.ID).speaksOnlyOfTheProduct()
		b.get("/w/default").leadsTo("/")
		b.post("/", "issue", "name", "More", "place", "default").has(403, "expired")
		b.post("/", "revoke", "subject", token.ID).leadsTo("/")
		b.get("/").lacks(token.ID)

		download := b.get("/account/download").has(200, `"ana@example.com"`)
		if got := download.header.Get("Content-Disposition"); got != `attachment; filename="orbit-account.json"` {
			b.t.Errorf("the download is %q, want a file with the brand's name", got)
		}
	}, withoutStripe)
}

func TestPageFollowsASubscriptionFromItsRenewalToAFailedPayment(t *testing.T) {
	inShop(t, func(b *browser, stripe *fakestripe.Stripe) {
		b.signIn(b.Person("ana").APIKey)
		leaving := b.post("/pricing", "checkout", "subject", fakestripe.Monthly, "seats", "2").has(200, "On your way to Stripe")
		id, back := stripe.Pay(leaving.find(`href="(http://stripe[^"]*)`))
		b.get(back[len(install.URL):]).has(200, "Thank you").speaksOnlyOfTheProduct()
		b.get("/").has(200, "It renews on Jan 31, 2000.", "1 of 2 seats free", "Manage billing").speaksOnlyOfTheProduct()
		b.get("/pricing").has(200, `Pro <span class="mark">Your plan`)

		stripe.FailRenewal(id)
		time.Sleep(b.Settings.Billing.SyncInterval + time.Minute)
		for _, path := range []string{"/", "/pricing"} {
			b.get(path).has(200, "A payment for Pro has failed. You keep the plan through")
			b.post(path, "portal", "subject", id).has(200, "stripe.test/portal/")
		}
	})
}

func TestPageTellsWhenATrialEndsAndWhatFollows(t *testing.T) {
	inShop(t, func(b *browser, _ *fakestripe.Stripe) {
		b.signIn(install.JWT("new", "new@example.com", "/api"))
		b.get("/").has(200, `<span class="badge warn">trial</span>`, "It lasts through Jan 14, 2000. Then you are on Free.")
	}, install.WithIssuer, install.WithTrial)
}

func TestSignInWithAKeyStartsTheTrial(t *testing.T) {
	inShop(t, func(b *browser, _ *fakestripe.Stripe) {
		issued, err := b.Accounts.IssueKey(b.t.Context(), install.Admin, "laptop", "new@example.com")
		if err != nil {
			b.t.Fatal(err)
		}
		b.signIn(issued.Secret)
		b.get("/").has(200, `<span class="badge warn">trial</span>`)
	}, install.WithTrial)
}

func TestPagesSayWhyAPaymentOpensNothing(t *testing.T) {
	inShop(t, func(b *browser, stripe *fakestripe.Stripe) {
		ana := b.Person("ana")
		b.signIn(ana.APIKey)
		leaving := b.post("/pricing", "checkout", "subject", fakestripe.Monthly)
		b.ChangeLicense(ana, licenseserver.Edit{Suspended: new(true)})
		_, back := stripe.Pay(leaving.find(`href="(http://stripe[^"]*)`))
		b.get(back[len(install.URL):]).has(200, "Your license is suspended").lacks("is active")

		if err := b.Licenses.Revoke(b.t.Context(), install.Admin, "ana@example.com"); err != nil {
			b.t.Fatal(err)
		}
		b.get("/").has(200, "It gives you nothing, since your license was revoked.")
	})
}

func TestPriceListIsOpenToAnyone(t *testing.T) {
	inShop(t, func(b *browser, stripe *fakestripe.Stripe) {
		page := b.get("/pricing").has(200, "<b>$29</b> a month", "<b>$199</b> once", `action="/pricing/checkout"`,
			`<a href="/login?next=%2F">try it free for 14 days</a>`)
		page.find(`(?s)<h2>(Free)<.*2 tool calls a month.*1 tool\s.*search.*<h2>Pro<.*2 tools.*export.*search.*<h2>Business<`)
		page.speaksOnlyOfTheProduct()
		b.post("/pricing", "checkout", "subject", fakestripe.Monthly).leadsTo("/login?next=%2Fpricing")

		stripe.TakeRequests()
		b.get("/pricing")
		if asked := stripe.TakeRequests(); len(asked) > 0 {
			b.t.Errorf("a second view asked Stripe for %v, want nothing", asked)
		}
	}, install.WithTrial)
}

func TestGuestsChoiceOutlastsTheSignIn(t *testing.T) {
	inShop(t, func(b *browser, stripe *fakestripe.Stripe) {
		const chosen = "/pricing/checkout?seats=2&price=" + fakestripe.Monthly
		key := b.Person("ana").APIKey
		stripe.TakeRequests()
		signIn := b.get(chosen).has(200, "On your way to sign in").header.Get("Refresh")
		if want := "0; url=/login?next=" + url.QueryEscape(chosen); signIn != want {
			b.t.Errorf("the page leads on with %q, want %q", signIn, want)
		}
		if asked := stripe.TakeRequests(); len(asked) > 0 {
			b.t.Errorf("a guest had Stripe asked for %v, want nothing", asked)
		}

		b.post(strings.TrimPrefix(signIn, "0; url="), "key", "key", key).leadsTo(chosen)
		_, back := stripe.Pay(b.get(chosen).has(200, "On your way to Stripe").find(`href="(http://stripe[^"]*)`))
		b.get(back[len(install.URL):]).has(200, "Thank you")
		b.get("/").has(200, "1 of 2 seats free")
	})
}

func TestWrongCheckoutLinkSaysWhy(t *testing.T) {
	inShop(t, func(b *browser, _ *fakestripe.Stripe) {
		b.signIn(b.Person("ana").APIKey)
		for query, cause := range map[string]string{
			"":                  "price",
			"?price=price_gone": "is not on sale here",
			"?seats=many&price=" + fakestripe.Monthly: "seats must be a whole number",
			"?seats=0&price=" + fakestripe.Monthly:    "seats",
		} {
			b.get("/pricing/checkout"+query).has(400, cause).speaksOnlyOfTheProduct()
		}
	})
}

func TestPriceListNamesNoToolOfAClosedWorkspace(t *testing.T) {
	closed := install.Set(func(c *config.Config) {
		c.Workspaces["default"] = config.Workspace{Access: config.AccessMembers, Servers: c.Workspaces["default"].Servers}
	})
	inShop(t, func(b *browser, _ *fakestripe.Stripe) { b.get("/pricing").has(200, "$29").lacks("export") }, closed)
}

func TestTeamHasNoPriceList(t *testing.T) {
	withBrowser(t, func(b *browser) { b.get("/pricing").has(404, "no page at this address") })
}

func TestSellerBeginsAtTheOverview(t *testing.T) {
	inShop(t, func(b *browser, _ *fakestripe.Stripe) {
		b.signIn(install.AdminKey)
		b.get("/").leadsTo("/overview")
		b.get("/w").has(200, "Workspaces · Tollgate")
	})
}

func TestUnknownPathGivesABrowserAPageAndAProgramJSON(t *testing.T) {
	const page, asJSON = "<h1>Not found</h1>", `{"error":"Not Found`
	withBrowser(t, func(b *browser) {
		b.get("/nowhere").has(404, asJSON)
		b.header.Set("Accept", "text/html, */*; q=.2")
		b.get("/nowhere").has(404, page, "sign-in page")
		b.get("/api/nowhere").has(404, asJSON)
		b.post("/nowhere", "it").has(404, asJSON)

		b.header.Set("Sec-Fetch-Mode", "navigate")
		b.signIn(install.AdminKey)
		b.get("/api/nowhere").has(404, page, "Back to the start")
	})
}
