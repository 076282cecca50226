package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakestripe"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
)

// stripeAt is a fake account, and the option that sells through it.
func stripeAt(t *testing.T, now func() time.Time) (*fakestripe.Stripe, option) {
	account := fakestripe.New(now)
	url := serve(t, account)
	return account, func(c *config.Config) {
		c.License.Holders = config.HoldersCustomers
		c.License.ExplainInChat = true
		c.Billing.Stripe = fakestripe.Settings(url)
		c.Plans = map[string]config.Plan{
			"pro":      {Prices: []string{fakestripe.Monthly}, MonthlyCalls: new(config.Allowance(25)), Costs: map[string]*int64{"export_*": new(int64(10))}},
			"business": {Prices: []string{fakestripe.Once}, Days: 365},
		}
	}
}

func postEvent(t *testing.T, url string, event fakestripe.Event, at time.Time) {
	t.Helper()
	send(t, "POST", url+"/billing/stripe", string(event), "Stripe-Signature", event.Signature(fakestripe.WebhookSecret, at)).expect(200)
}

func (w *world) awaitLicense(email, status string) {
	w.t.Helper()
	eventually(w.t, email+" is "+status, func() bool { return w.admin("GET", licenses+"/"+email, "").text("status") == status })
}

func TestPaymentGivesAccessOnEveryReplicaAndEachNoticeGoesOnce(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		const ana, bo, cy = "ana@example.com", "bo@example.com", "cy@example.com"
		var inbox signin.Inbox
		var hooks logBuffer
		hookURL := serve(t, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { _, _ = io.Copy(&hooks, r.Body) }))
		mailURL := inbox.ServeSMTP(t)
		account, selling := stripeAt(t, time.Now)
		w := start(t, database, selling, serving(newMock(t, "find", "export_all").as("up")), func(c *config.Config) {
			c.Mail.URL = mailURL
			c.Mail.From = "no-reply@orbit.example"
			c.Webhooks = []config.Webhook{{URL: hookURL, Secret: masterKey}}
		})
		replicas := []*world{w}
		if w.settings.DatabaseURL != "" {
			replicas = append(replicas, w.replica())
		}
		last := replicas[len(replicas)-1]
		deliver := func() {
			for _, event := range account.TakeEvents() {
				concurrently(t, 4, func(i int) { postEvent(t, replicas[i%len(replicas)].url, event, w.clock.Now()) })
			}
		}

		buyer := w.jwt(ana, "/api")
		w.as(buyer, "GET", "/api/usage", "").expect(403, "/pricing")
		w.as(buyer, "GET", "/api/billing/purchases", "").expect(403)
		send(t, "POST", w.url+"/billing/stripe", "{}").expect(400, "signature")
		id, _ := account.Pay(w.as(buyer, "POST", "/api/billing/checkout", `{"price":"price_month","seats":2}`).expect(200).text("url"))
		deliver()
		last.awaitLicense(ana, "active")
		w.admin("GET", licenses+"/"+ana, "").has("source", `"subscription"`, "plan", `"pro"`, "sources.0.ref", `"`+id+`"`)
		w.admin("GET", "/api/billing/purchases?q=ANA", "").has("purchases.0.id", `"`+id+`"`)
		w.admin("GET", "/api/billing/purchases?troubled=true", "").has("purchases.#", "0")

		// No call needs Stripe, and a seat's use stays with it.
		account.Intercept(fakestripe.Down)
		w.as(buyer, "POST", "/api/billing/seats", `{"email":"`+bo+`"}`).expect(201)
		for range 2 {
			w.signIn(bo).call("up__export_all").said()
		}
		w.signIn(bo).call("up__export_all").failed("counts as 10 calls, and the monthly allowance of 25 has 5 left")
		eventually(t, "bo has heard of 80%", func() bool { return len(inbox.To(bo)) == 2 })
		w.as(buyer, "DELETE", "/api/billing/seats", `{"email":"`+bo+`"}`).expect(200)
		w.signIn(bo).on(last).call("up__find").failed("expired")
		w.as(buyer, "POST", "/api/billing/seats", `{"email":"`+cy+`"}`).expect(201)
		w.as(w.jwt(cy, "/api"), "GET", "/api/usage", "").has("calls", "20")
		w.as(buyer, "GET", "/api/usage", "").has("calls", "0")
		account.Intercept(nil)

		for i := range 25 {
			w.signIn(ana).on(replicas[i%len(replicas)]).call("up__find").said()
		}
		eventually(t, "ana has heard of her license and both thresholds", func() bool { return len(inbox.To(ana)) >= 3 })
		w.admin("DELETE", licenses+"/"+cy, "").expect(200)
		account.Cancel(id)
		deliver()
		last.awaitLicense(ana, "expired")
		w.signIn(ana).call("up__find").failed("expired")
		w.as(buyer, "POST", "/api/billing/portal", "").expect(200, "/portal/")

		eventually(t, "the webhook has heard of both ends", func() bool { return strings.Count(hooks.String(), "license.expired") == 2 })
		equal(t, strings.Count(hooks.String(), `"data":{"email":"ana@example.com","percent"`), 2)
		equal(t, len(inbox.To(ana)), 3)
	})
}

func TestTrialsAndKeysWorkOnBothDatabases(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		const ana = "ana@example.com"
		w := start(t, database, sellingToCustomers, func(c *config.Config) {
			c.License.Signup = config.Signup{Plan: "starter", Days: 1, Then: "free"}
		})
		w.as(w.jwt(ana, "/api"), "GET", "/api/usage", "").has("plan", `"starter"`)
		w.restart()
		twin := w.jwt("ana+2@example.com", "/api")
		w.as(twin, "GET", "/api/usage", "").expect(403, "has no license")

		issued := w.admin("POST", "/api/license-keys", `{"plan":"pro","days":30,"count":2}`).expect(201)
		redemption := `{"key":"` + strings.ToLower(issued.text("keys.0")) + `"}`
		var redeemed atomic.Int64
		concurrently(t, 4, func(int) {
			if w.as(twin, "POST", "/api/license-keys/redeem", redemption).status == http.StatusOK {
				redeemed.Add(1)
			}
		})
		equal(t, redeemed.Load(), 1)
		w.as(twin, "GET", "/api/usage", "").has("plan", `"pro"`)
		listed := w.admin("GET", "/api/license-keys", "").has("keys.0.status", `"unused"`, "keys.1.status", `"redeemed"`)
		equal(t, strings.Contains(listed.body()+w.log.String(), issued.text("keys.1")), false)
		w.admin("DELETE", "/api/license-keys/"+issued.text("ids.0"), "").expect(200)
		w.as(twin, "GET", "/api/usage", "").has("plan", `"free"`)

		w.clock.Advance(24 * time.Hour)
		w.as(w.jwt(ana, "/api"), "GET", "/api/usage", "").has("plan", `"free"`)
		eventually(t, "the list shows the landing", func() bool { return w.admin("GET", licenses+"?q=ana@", "").text("licenses.0.plan") == "free" })
	})
}

func TestCallThatNeverReachedItsServerIsFree(t *testing.T) {
	t.Parallel()
	up := newMock(t, "find")
	front := httptest.NewServer(up)
	front.Config.SetKeepAlivesEnabled(false)
	t.Cleanup(front.Close)
	w := start(t, sellingToCustomers, serving(config.Server{Slug: "up", URL: front.URL}))
	ana := w.person("ana@example.com")
	used := func(want string) { w.as(w.jwt("ana@example.com", "/api"), "GET", "/api/usage", "").has("calls", want) }
	ana.call("up__find").said()
	up.on("tools/call", func(x *turn) { x.write(http.StatusInternalServerError, "text/plain", "broken") })
	ana.call("up__find").expect(200, "HTTP 500")
	used("2")

	front.CloseClientConnections()
	front.Close()
	ana.call("up__find").expect(200, "cannot be reached")
	used("2")
}

func TestStrangerBuysInTheDashboardAndAnAdministratorSeesIt(t *testing.T) {
	t.Parallel()
	const ana = "ana@example.com"
	account, selling := stripeAt(t, time.Now)
	brokenHook := serve(t, http.NotFoundHandler())
	o := newOwnIssuer(t).start(t, selling, func(c *config.Config) { c.Webhooks = []config.Webhook{{URL: brokenHook, Secret: masterKey}} })
	key := o.admin("POST", "/api/keys", `{"email":"`+ana+`"}`).expect(201).text("key")

	b := o.browse().signInWithKey(key).shows("You have no plan yet", "$29 a month").lacks("Workspaces").inspectEverywhere("billing-unlicensed")
	b.open("/account/keys").shows("You have no plan yet")
	b.fill("Seats", "2").press("Subscribe").arrivesAt("Checkout").follow("Pay").shows("Thank you").inspectEverywhere("billing-return")
	b.follow("Go to my account").shows("1 of 2 seats free")
	b.press("Give a seat").fill("Email", "bo@example.com").follow("Give").shows("0 of 2 seats free").inspectEverywhere("billing")
	b.confirm("Take back").shows("1 of 2 seats free")
	b.press("Manage billing").arrivesAt("Portal")
	equal(t, len(account.TakeEvents()) > 0, true) // None of them was delivered.

	b.signInWithKey(adminKey).open("/licenses/keys").press("Make keys").fill("Plan", "business").follow("Make").inspectEverywhere("license-keys")
	licenseKey := b.textOf("#keys")
	b.signInWithKey(key).open("/pricing").fill("License key", "nonsense").follow("Redeem").shows("not a license key")
	b.fill("License key", licenseKey).follow("Redeem").shows("Business")

	b.signInWithKey(adminKey).open("/licenses/"+ana).shows("Sources", "A license key gave").inspectEverywhere("license-sources")
	b.confirm("Delete").shows("Stripe still charges")
	b.open("/licenses/purchases").shows(ana).inspectEverywhere("purchases")
	b.press("Move").fill("Email", "cy@example.com").follow("Move").shows("cy@example.com")
	eventually(t, "a delivery has failed", func() bool { return o.admin("GET", "/api/deliveries", "").text("deliveries.#") != "0" })
	b.open("/licenses/deliveries").shows("it answered HTTP 404").inspectEverywhere("deliveries").follow("Send again").shows("being sent again")
}

func TestKilledServerLosesNoPurchaseAndTheCommandsWork(t *testing.T) {
	t.Parallel()
	account := fakestripe.New(time.Now)
	dir := t.TempDir()
	settings := fmt.Sprintf(`
license: {holders: customers}
billing: {stripe: {secret_key: %s, webhook_secret: %s, api_url: %q}}
plans:
  pro: {prices: [price_month, price_archived]}
  business: {prices: [price_once], days: 100}
`, fakestripe.Key, fakestripe.WebhookSecret, serve(t, account))
	server := binary.Serve(t, dir, settings)

	// It dies in the middle of reading one buyer, and never hears of the other.
	reading := make(chan struct{}, 1)
	account.Intercept(func(r *http.Request) bool {
		if r.URL.Path == "/v1/charges" {
			tell(reading, struct{}{})
			<-r.Context().Done()
		}
		return true
	})
	account.Buy(fakestripe.Payment{Email: "ana@example.com", Quantity: 2})
	postEvent(t, server.URL, account.TakeEvents()[0], time.Now())
	receive(t, reading)
	server.Signal(os.Kill)
	_ = server.Wait()
	account.Intercept(nil)
	subscription := account.Subscribe(account.NewCustomer("bo@example.com"), fakestripe.Monthly, 1)

	server = binary.Serve(t, dir, "")
	eventually(t, "both have licenses", func() bool { return strings.Count(server.Run("license", "list"), "active") == 2 })
	equal(t, strings.Count(server.Run("audit"), "license.source"), 2)

	says := func(got string, fragments ...string) {
		t.Helper()
		for _, fragment := range fragments {
			if !strings.Contains(got, fragment) {
				t.Errorf("got %s\nwant %q in it", got, fragment)
			}
		}
	}
	key := regexp.MustCompile(`ak_[\w-]+`).FindString(server.Run("key", "create", "--name", "mine", "--email", "ana@example.com"))
	asAna := func(args ...string) string {
		cmd := binary.Command(t, t.TempDir(), server.Path, args...)
		cmd.Env = append(cmd.Env, "TOLLGATE_URL="+server.URL, "TOLLGATE_API_KEY="+key)
		output, _ := cmd.CombinedOutput() // What it says shows whether it worked.
		return string(output)
	}
	says(asAna("billing", "show"), "$29 a month", "business")
	says(asAna("billing", "give", "cy@example.com")+asAna("billing", "seats"), "Free: 0 of 2")
	says(asAna("billing", "take", "cy@example.com"), "Took back")
	says(asAna("billing", "checkout", "price_month", "--seats", "3"), "Pay at http://127.0.0.1")
	says(asAna("billing", "portal"), "/portal/")
	says(asAna("license-key", "redeem", server.Run("license-key", "create", "--plan", "enterprise", "--days", "1")), "enterprise")
	says(server.Run("license-key", "list"), "redeemed")
	says(server.Run("license", "show", "ana@example.com"), "SOURCE", "paid once")
	says(server.Run("billing", "move", subscription, "di@example.com")+server.Run("billing", "purchases", "di@"), subscription)
	says(server.Run("billing", "purchases", "--troubled")+server.Run("billing", "sync"), "No purchases", "sweep")
	says(server.Run("license", "revoke", "di@example.com"), "! Stripe still charges")
	says(server.Run("delivery", "list"), "No delivery")

	says(server.Run("doctor"), "in test mode", "$29 a month, for the plan pro", "archived", "stripe listen")
	account.AddEndpoint(server.URL+"/billing/stripe", "invoice.paid")
	doctor := func(env ...string) string {
		cmd := binary.Command(t, dir, server.Path, "doctor")
		cmd.Env = append(cmd.Env, env...)
		output, err := cmd.CombinedOutput()
		equal(t, err != nil, true)
		return string(output)
	}
	says(doctor("TOLLGATE_PLANS_PRO_PRICES=price_typo"), "FAIL  stripe webhook: the endpoint is not sent checkout.session.completed", "FAIL  price price_typo")
	says(doctor("TOLLGATE_PUBLIC_URL=https://shop.example"), "can buy with a test card", "FAIL  stripe webhook: Stripe has no endpoint")
	says(doctor("TOLLGATE_BILLING_STRIPE_SECRET_KEY=sk_live_other"), "FAIL  stripe: Stripe answered HTTP 401: Invalid API Key provided: the key")
}

func TestUnlicensedPersonReachesTheDashboardOnlyWhileAKeyCouldBeRedeemed(t *testing.T) {
	t.Parallel()
	o := newOwnIssuer(t).start(t)
	signIn := func(email string) *signin.Browser {
		browser := signin.NewBrowser(t, web.Transport).Open(o.public + "/login/start").AskForCode(email)
		return browser.Enter(o.inbox.Code(email))
	}
	signIn("ana@example.com").Shows("has no license. Ask your administrator")

	key := o.admin("POST", "/api/license-keys", `{"plan":"pro"}`).expect(201).text("keys.0")
	browser := signIn("bo@example.com").Press("Allow").Shows("has no license yet")
	browser.Open(o.public + "/audit").Shows("has no license yet")

	o.admin("DELETE", "/api/license-keys/"+key, "").expect(200)
	equal(t, browser.Open(o.public+"/account/billing").URL.Path, "/login")
}
