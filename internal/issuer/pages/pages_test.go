package pages_test

import (
	"errors"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
)

const ana = "ana@example.com"

func play(t *testing.T, test func(*testing.T, *install.Install, *signin.Client), options ...install.Option) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		tollgate := install.Start(t, append([]install.Option{install.WithBuiltinIssuer}, options...)...)
		test(t, tollgate, tollgate.OAuthClient())
	})
}

func wantNoCode(t *testing.T, when string, browser *signin.Browser) {
	t.Helper()
	if browser.Callback != nil {
		t.Errorf("%s: the browser was sent to %s", when, browser.Callback)
	}
}

func TestEachAuthorizationAsksAndShowsTheClientsNameAsText(t *testing.T) {
	play(t, func(t *testing.T, tollgate *install.Install, client *signin.Client) {
		tollgate.Person("ana")
		browser := tollgate.SignIn(client, ana)
		client.Connect(browser)
		browser.Open(client.AuthorizeURL()).Shows("Connect Editor?")

		client.RedirectURI = "https://app.example/cb?tab=1"
		browser.Open(client.Registered(`<img src=x>"`).AuthorizeURL("resource", install.URL+"/api"))
		browser.Shows(`Connect <img src=x>"?`, "trust app.example", "manage your account", install.URL+"/api")
		policy := browser.Reply.Get("Content-Security-Policy")
		if !strings.Contains(policy, "frame-ancestors 'none'") || strings.Contains(policy, "form-action") {
			t.Errorf("got the policy %q", policy)
		}
		if answer := browser.Press("Allow").Answer(); answer.Get("tab") != "1" || browser.Status != http.StatusSeeOther {
			t.Errorf("got %d with %v, want 303 with the client's own query kept", browser.Status, answer)
		}
		browser.Open(client.AuthorizeURL("prompt", "login"))
		time.Sleep(time.Second)
		browser.Open(client.AuthorizeURL("prompt", "login")).AskForCode(ana).Enter(tollgate.Inbox.Code(ana)).Shows("Allow")
	})
}

func TestOnlyTheBrowserThatBeganCanConsent(t *testing.T) {
	play(t, func(t *testing.T, tollgate *install.Install, client *signin.Client) {
		tollgate.Person("ana")
		bo := tollgate.Person("bo")
		hers := tollgate.SignIn(client, ana)
		allow := hers.Form("Allow")

		wantNoCode(t, "in her other browser", tollgate.SignIn(client, ana).Post(allow).Shows("another browser"))
		unproved := tollgate.Browser().Open(client.AuthorizeURL())
		wantNoCode(t, "before a proof", unproved.Press("Email me a code", "do", "allow", "account", allow.Get("account")))
		hers.Header.Set("Sec-Fetch-Site", "cross-site")
		wantNoCode(t, "from another site", hers.Post(allow).Shows("another site"))
		hers.Header.Del("Sec-Fetch-Site")
		hers.Open(client.AuthorizeURL()).Press("Use another account").WithKey(bo.APIKey)
		wantNoCode(t, "after a change of account", hers.Post(allow).Shows("Someone else has signed in", "bo@example.com"))
	})
}

func TestRequestGetsOneAnswer(t *testing.T) {
	play(t, func(t *testing.T, tollgate *install.Install, client *signin.Client) {
		tollgate.Person("ana")
		browser := tollgate.SignIn(client, ana)
		first := browser.Form("Allow")
		second := browser.Open(browser.URL.String()).Form("Allow")
		code := browser.Post(first).Answer().Get("code")
		if again := browser.Post(second).Answer().Get("code"); again != code || client.Redeem(code).AccessToken == "" {
			t.Errorf("the page's two forms gave %q and %q, want one code that works", code, again)
		}
		wantNoCode(t, "once it is redeemed", browser.Post(first).Shows("answered already"))

		allow := browser.Open(client.AuthorizeURL()).Form("Allow")
		answer := browser.Press("Deny").Answer()
		if answer.Get("error") != "access_denied" || answer.Get("iss") != install.URL || answer.Has("code") {
			t.Errorf("got %v, want access_denied", answer)
		}
		wantNoCode(t, "after Deny", browser.Post(allow))
	})
}

func TestSomeoneWithNoLicenseLearnsItAndGoesOnOnceLicensed(t *testing.T) {
	play(t, func(t *testing.T, tollgate *install.Install, client *signin.Client) {
		browser := tollgate.SignIn(client, ana).Shows(ana+" has no license", "Get a license", "https://orbit.example/buy")
		check := browser.Form("Check again")
		account, _ := tollgate.Store.AccountByEmail(t.Context(), ana)
		browser.Press("Check again", "do", "skip").Shows("has no license")
		wantNoCode(t, "without a license", browser.Press("Check again", "do", "allow", "account", account.ID))

		waiting := install.URL + "/oauth/waiting?flow=" + check.Get("flow")
		before := browser.Open(waiting).Status
		refusals, _ := tollgate.Licenses.Refusals(t.Context(), install.Admin, store.Page{Limit: 9})
		time.Sleep(2 * time.Hour)
		tollgate.Person("ana")
		if after := browser.Open(waiting).Status; before != http.StatusNoContent || after != http.StatusOK || len(refusals) != 1 {
			t.Errorf("the wait answered %d and then %d, with the refusals %v", before, after, refusals)
		}
		browser.Post(check).Shows("Allow")
		time.Sleep(time.Hour)
		browser.Press("Allow").Shows("too long ago")
	}, install.Set(func(c *config.Config) { c.License.HelpURL = "https://orbit.example/buy" }))
}

func TestWithExplainInChatTheyMayGoOnWithout(t *testing.T) {
	play(t, func(t *testing.T, tollgate *install.Install, client *signin.Client) {
		tokens := client.Connect(tollgate.SignIn(client, ana).Press("Continue without a license"))
		if got := tollgate.Client(tokens.AccessToken).Tools(); got != "license_status" {
			t.Errorf("got the tools %q, want only the one that explains", got)
		}
		private := tollgate.Workspace(tollgate.Person("bo").Caller, "His")
		if page := tollgate.SignIn(client, ana, "resource", install.URL+"/ws/"+private).Shows("no access yet"); strings.Contains(page.Text(), "without") {
			t.Error("she may go on to a workspace of which she is no member")
		}
	}, install.Set(func(c *config.Config) { c.License.ExplainInChat = true }))
}

func TestMailServerThatIsDownLeavesKeysWorking(t *testing.T) {
	play(t, func(t *testing.T, tollgate *install.Install, client *signin.Client) {
		tollgate.Inbox.Fail(errors.New("dial 10.0.0.5: refused"))
		browser := tollgate.Browser().Open(client.AuthorizeURL()).AskForCode(ana).Shows("could not be mailed")
		if browser.Status != http.StatusServiceUnavailable || strings.Contains(browser.HTML, "10.0.0.5") {
			t.Errorf("got %d, want 503 without the cause", browser.Status)
		}
		browser.WithKey(tollgate.Person("ana").APIKey).Shows("Allow")
	})
}

func TestKeyIsInPlainSightWhenItIsTheOnlyWay(t *testing.T) {
	play(t, func(t *testing.T, tollgate *install.Install, client *signin.Client) {
		browser := tollgate.Browser().Open(client.AuthorizeURL())
		if strings.Contains(browser.HTML, "<details") || !strings.Contains(browser.HTML, `type="password"`) {
			t.Errorf("got %s", browser.HTML)
		}
		browser.Press("Sign in with the key", "do", "mail", "email", ana).Shows("Nobody can sign in by email")
	}, install.Set(func(c *config.Config) { c.SignIn.Email = false }))
}
