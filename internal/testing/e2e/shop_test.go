package e2e

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	sdkauth "github.com/modelcontextprotocol/go-sdk/auth"
	"github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/modelcontextprotocol/go-sdk/oauthex"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakestripe"
)

// orbit dresses a shop.
func orbit(c *config.Config) {
	c.Brand = config.Brand{
		Name:       "Orbit",
		Logo:       "../../demo/logo.svg",
		Color:      "#4f46e5",
		SupportURL: "mailto:help@orbit.example",
		TermsURL:   "https://orbit.example/terms",
		PrivacyURL: "https://orbit.example/privacy",
	}
}

// sellingOrbit sells some tools in three plans, after stripeAt.
func sellingOrbit(t *testing.T) option {
	product := newMock(t, "search_filings", "get_company", "list_officers", "compare", "watch", "news", "export_report", "export_all").as("product")
	product.Prefix = new("")
	return func(c *config.Config) {
		orbit(c)
		serving(product)(c)
		c.Plans = map[string]config.Plan{
			"free":     {MonthlyCalls: new(config.Allowance(100)), Rules: config.Rules{Allow: []string{"search_*", "get_*"}}},
			"pro":      {MonthlyCalls: new(config.Allowance(1000)), Prices: []string{fakestripe.Monthly}, Costs: map[string]*int64{"export_*": new(int64(10))}},
			"business": {MonthlyCalls: new(config.Unlimited), Prices: []string{fakestripe.Once}, Days: 365},
		}
	}
}

// signInWithSDK starts the official client with nothing but the URL. It returns the page that the client opens for its
// user, and a wait for its session.
func signInWithSDK(t *testing.T, mcpURL string) (signInURL string, session func() *mcp.ClientSession) {
	opened := make(chan string, 1)
	answers := make(chan url.Values, 1)
	callback := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		tell(answers, r.URL.Query())
		fmt.Fprint(w, `<link rel="icon" href="data:,"><h1>Back at the client</h1>`)
	}))
	metadata := &oauthex.ClientRegistrationMetadata{ClientName: "Editor", RedirectURIs: []string{callback}, TokenEndpointAuthMethod: "none"}
	handler := must(sdkauth.NewAuthorizationCodeHandler(&sdkauth.AuthorizationCodeHandlerConfig{
		DynamicClientRegistrationConfig: &sdkauth.DynamicClientRegistrationConfig{Metadata: metadata},
		RedirectURL:                     callback,
		Client:                          web,
		AuthorizationCodeFetcher: func(ctx context.Context, args *sdkauth.AuthorizationArgs) (*sdkauth.AuthorizationResult, error) {
			tell(opened, args.URL)
			select {
			case answer := <-answers:
				return &sdkauth.AuthorizationResult{Code: answer.Get("code"), State: answer.Get("state"), Iss: answer.Get("iss")}, nil
			case <-ctx.Done():
				return nil, ctx.Err()
			}
		},
	}))

	sessions := make(chan *mcp.ClientSession, 1)
	go func() {
		transport := &mcp.StreamableClientTransport{Endpoint: mcpURL, OAuthHandler: handler}
		connected, err := mcp.NewClient(&mcp.Implementation{Name: "editor", Version: "1"}, nil).Connect(t.Context(), transport, nil)
		if err != nil && t.Context().Err() == nil {
			t.Errorf("the SDK did not connect: %v", err)
		}
		sessions <- connected
	}()
	return receive(t, opened), func() *mcp.ClientSession {
		connected := receive(t, sessions)
		if connected == nil {
			t.FailNow()
		}
		t.Cleanup(func() { _ = connected.Close() })
		return connected
	}
}

func TestStrangerGoesFromAClientsFirst401ToAPaidCallAndACancellation(t *testing.T) {
	t.Parallel()
	const ana = "ana@example.com"
	stripe, selling := stripeAt(t, time.Now)
	o := newOwnIssuer(t).start(t, selling, sellingOrbit(t))
	signInURL, connected := signInWithSDK(t, o.public+"/mcp")

	b := o.browse().open(signInURL).shows("Sign in to Orbit").lacks("Tollgate").inspectEverywhere("shop-sign-in")
	b.enter(ana)
	contains(t, o.inbox.To(ana)[0].HTML, o.public+"/brand/logo", "#4f46e5", "https://orbit.example/terms")
	b.enter(o.inbox.Code(ana)).shows("$29 a month", "1,000 tool calls a month", "8 tools")
	b.inspectEverywhere("shop-plans").follow("Subscribe").shows("Checkout")
	b.follow("Pay").shows("Connect Editor?").inspectEverywhere("shop-consent").follow("Allow").shows("Back at the client")

	session := connected()
	equal(t, session.InitializeResult().ServerInfo.Name, "Orbit")
	export := func() *mcp.CallToolResult {
		return must(session.CallTool(bounded(t), &mcp.CallToolParams{Name: "export_report"}))
	}
	equal(t, export().IsError, false)

	b.open("/").follow("Sign in with your account").shows("Open your account?").follow("Allow")
	b.shows("It renews on", "10 of 1,000 tool calls", "Editor").lacks("orkspace")
	b.press("Manage billing").arrivesAt("Portal")
	stripe.TakeEvents() // All of this has needed none.
	stripe.Cancel(o.admin("GET", "/api/billing/purchases", "").text("purchases.0.id"))
	postEvent(t, o.public, stripe.TakeEvents()[0], o.clock.Now())
	o.awaitLicense(ana, "expired")

	refused := export()
	equal(t, refused.IsError, true)
	contains(t, refused.Content[0].(*mcp.TextContent).Text, "Choose a plan at "+o.public+"/pricing")
	b.open("/").shows("Your plan has ended", "The subscription was cancelled", "Subscribe").inspectEverywhere("shop-lapsed")
}

// pastUse gives a customer calls on each day of this month so far.
func pastUse(w *world, email string) {
	workspaceID := w.admin("GET", defaultWorkspace, "").text("id")
	accountID := w.as(w.keyFor(email).key, "POST", "/api/v1/cli/validate", "").text("userId")
	w.stop()
	db := must(store.Open(bounded(w.t), "", w.settings.DataDir))
	dice := rand.New(rand.NewPCG(3, 4))
	at := meter.MonthOf(w.clock.Now()).Start()
	now := func() time.Time { return at }
	recorder := meter.NewRecorder(db, now)
	quota := meter.NewQuota(db, now)
	for ; at.Before(w.clock.Now()); at = at.AddDate(0, 0, 1) {
		for range 4 + dice.IntN(12+at.Day()) {
			recorder.Record(store.Call{WorkspaceID: workspaceID, Tool: "news", Server: "product", Member: email, Outcome: "ok"})
			must(quota.Take(bounded(w.t), meter.Bill{Payer: meter.Payer{AccountID: accountID}, Allowance: config.Unlimited, Calls: 1}))
		}
		must(0, recorder.Save(bounded(w.t)))
		must(0, quota.Save(bounded(w.t)))
	}
	must(0, db.Close())
	w.run()
}

func TestCustomersPagesFitAndCanBeRead(t *testing.T) {
	t.Parallel()
	const ana = "ana@example.com"
	_, selling := stripeAt(t, time.Now)
	o := newOwnIssuer(t).start(t, selling, sellingOrbit(t), func(c *config.Config) {
		c.License.Signup = config.Signup{Plan: "pro", Days: 14, Then: "free"}
	})

	b := o.browse().open("/pricing").shows("Free", "try it free for 14 days").inspectEverywhere("shop-pricing")
	b.open("/nowhere").shows("There is no page").inspectEverywhere("shop-not-found")
	b.open("/").inspectEverywhere("shop-login").follow("Sign in or sign up").enter(ana)
	b.enter(o.inbox.Code(ana)).follow("Allow").shows("Then you are on Free").inspectEverywhere("shop-trial")
	b.follow("See the plans").shows("Your plan").inspectEverywhere("shop-pricing-signed-in")
	b.fill("Seats", "3").press("Subscribe").arrivesAt("Checkout").follow("Pay").inspectEverywhere("shop-thanks")

	b.follow("Go to my account").press("New token").fill("Name", "Nightly report").follow("Create token").inspectEverywhere("shop-token")
	b.press("Give a seat").fill("Email", "bo@example.com").follow("Give")
	editor := o.editor()
	editor.Redeem(b.open(editor.AuthorizeURL()).follow("Allow").answer().Get("code"))
	pastUse(o.world, ana)
	b.open("/").press("Claude Code").shows("claude mcp login orbit").lacks("Add to Cursor").inspectEverywhere("shop-home")
	if *screenshots != "" {
		b.prefer("light")
		b.size(1120, 790)
		must(0, os.WriteFile(filepath.Join(*screenshots, "readme-customer.png"), inPage(b, chromedp.CaptureScreenshot()), 0o600))
	}
}

func TestGuestWhoSubscribesGoesFromTheSignInToStripe(t *testing.T) {
	t.Parallel()
	const ana = "ana@example.com"
	_, selling := stripeAt(t, time.Now)
	o := newOwnIssuer(t).start(t, selling, sellingOrbit(t))

	b := o.browse().open("/pricing").fill("Seats", "3").press("Subscribe").arrivesAt("Sign in to Orbit").enter(ana)
	b.enter(o.inbox.Code(ana)).press("Allow").arrivesAt("Checkout").follow("Pay")
	b.follow("Go to my account").shows("2 of 3 seats free")
}

func TestPaleAndDarkBrandColorsLeaveTextReadable(t *testing.T) {
	t.Parallel()
	_, selling := stripeAt(t, time.Now)
	o := newOwnIssuer(t).start(t, selling, sellingOrbit(t))
	b := o.browse().signInWithKey(o.keyFor("ana@example.com").key)
	for _, color := range []string{"#ffee00", "#000033"} {
		o.settings.Brand.Color = color
		o.restart()
		b.open("/pricing").inspectEverywhere("shop-" + strings.TrimPrefix(color, "#"))
	}
}

func TestPendingPaymentLeadsOnByItself(t *testing.T) {
	t.Parallel()
	const ana = "ana@example.com"
	stripe, selling := stripeAt(t, time.Now)
	o := newOwnIssuer(t).start(t, selling, sellingOrbit(t))
	b := o.browse().open(o.editor().AuthorizeURL()).enter(ana)
	b.enter(o.inbox.Code(ana)).follow("Buy")
	id, back := stripe.PayByDebit(evaluate[string](b, "location.href"))
	b.open(back).shows("Your payment is pending").inspectEverywhere("shop-pending")
	b.open(back) // It asks less often after its first minute.
	stripe.Settle(id, true)
	b.arrivesAt("Connect Editor?")
}
