package pages_test

import (
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakestripe"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
)

// shopping is a stranger who has just signed in, at a shop that gets no event from Stripe.
type shopping struct {
	*install.Install
	t       *testing.T
	stripe  *fakestripe.Stripe
	client  *signin.Client
	browser *signin.Browser
}

func shop(t *testing.T, test func(s *shopping), authorization ...string) {
	synctest.Test(t, func(t *testing.T) {
		s := &shopping{t: t, stripe: fakestripe.New(time.Now)}
		s.Install = install.Start(t, install.WithBuiltinIssuer, install.Selling(s.stripe))
		synctest.Wait() // The first sweep must not find a purchase for the test.
		s.client = s.OAuthClient()
		s.browser = s.SignIn(s.client, ana, authorization...)
		test(s)
	})
}

// checkOut presses a plan's button, and returns the URL at Stripe.
func (s *shopping) checkOut(button string) string {
	s.t.Helper()
	return s.browser.Press(button).Shows("Checkout").URL.String()
}

func (s *shopping) wantTools() {
	s.t.Helper()
	if got := s.Client(s.client.Connect(s.browser).AccessToken).Tools(); got != "export search" {
		s.t.Errorf("the client has the tools %q, want export and search", got)
	}
}

// waits reports whether the page that the browser shows would go on waiting.
func (s *shopping) waits() bool {
	page := s.browser.Page
	flow := s.browser.Form("Check again").Get("flow")
	status := s.browser.Open(install.URL + "/oauth/waiting?flow=" + flow).Status
	s.browser.Page = page
	return status == http.StatusNoContent
}

func TestStrangerPaysAndAllowsTheClientWithNoEvent(t *testing.T) {
	shop(t, func(s *shopping) {
		s.browser.Shows("Choose a plan", "$29 a month", "5,000 tool calls a month", "2 tools", "export counts as 10 calls")
		if text := s.browser.Text(); strings.Contains(text, "administrator") || strings.Contains(text, "Free") {
			s.t.Errorf("the page offers what a stranger cannot have: %s", text)
		}
		_, back := s.stripe.Pay(s.checkOut("Subscribe"))
		s.browser.Open(back).Shows("Connect Editor?")
		s.wantTools()
	})
}

func TestPendingPaymentSaysSoUntilItIsSettled(t *testing.T) {
	for succeeds, want := range map[bool]string{true: "Connect Editor?", false: "The payment has failed"} {
		shop(t, func(s *shopping) {
			id, back := s.stripe.PayByDebit(s.checkOut("Buy"))
			s.browser.Open(back).Shows("Your payment is pending")
			s.SignIn(s.client, ana).Shows("Your payment is pending")
			if !s.waits() {
				s.t.Error("the page goes on while the payment is pending")
			}
			s.stripe.Settle(id, succeeds)
			if s.waits() {
				s.t.Error("the page still waits when the payment is settled")
			}
			s.browser.Press("Check again").Shows(want)
			if !succeeds && !s.waits() {
				s.t.Error("the page of a failed payment loads itself again and again")
			}
		})
	}
}

func TestBuyerWhoComesBackWhileStripeIsDownIsNotAskedToPayAgain(t *testing.T) {
	shop(t, func(s *shopping) {
		_, back := s.stripe.Pay(s.checkOut("Subscribe"))
		s.stripe.Intercept(fakestripe.Down)
		s.browser.Open(back).Shows("Your payment is pending")
		s.stripe.Intercept(nil)
		s.browser.Press("Check again")
		s.wantTools()
	})
}

func TestBuyerWhoComesBackInAnotherBrowserGetsTheLicenseAndNoConsent(t *testing.T) {
	shop(t, func(s *shopping) {
		plans := s.browser.Page
		_, back := s.stripe.Pay(s.checkOut("Subscribe"))
		s.Browser().Open(back).Shows("Thank you", "Pro is active")
		s.browser.Page = plans
		s.browser.Press("Check again")
		s.wantTools()
	})
}

func TestFlowThatIsTooLongForStripeStillSells(t *testing.T) {
	shop(t, func(s *shopping) {
		_, back := s.stripe.Pay(s.checkOut("Subscribe"))
		if len(back) > 5000 {
			s.t.Errorf("Stripe was given a URL of %d characters, and takes 5,000", len(back))
		}
		s.browser.Open(back).Shows("Thank you")
	}, "state", strings.Repeat("s", 4000))
}

func TestLicenseKeyIsRedeemedOnTheWayIn(t *testing.T) {
	shop(t, func(s *shopping) {
		s.browser.Press("Redeem", "license_key", `<b>"`).Shows("not a license key", "Choose a plan")
		if got := s.browser.Form("Redeem").Get("license_key"); got != `<b>"` {
			s.t.Errorf("the field holds %q, want what was typed", got)
		}
		keys, err := s.Licenses.IssueKeys(s.t.Context(), install.Admin, licenseserver.KeyOrder{Plan: "pro", Count: 1})
		if err != nil {
			s.t.Fatal(err)
		}
		s.browser.Press("Redeem", "license_key", strings.ToLower(keys[0].Text))
		s.wantTools()
	})
}

func TestLapsedPaymentLeadsToThePortal(t *testing.T) {
	shop(t, func(s *shopping) {
		id, back := s.stripe.Pay(s.checkOut("Subscribe"))
		s.browser.Open(back)
		s.stripe.Change(id, func(sub *fakestripe.Subscription, _ *fakestripe.Invoice) { sub.Status = "unpaid" })
		time.Sleep(s.Settings.Billing.SyncInterval + time.Minute)
		s.SignIn(s.client, ana).Shows("has ended", "A payment has failed").Press("Update your payment").Shows("Portal")
	})
}

func TestSuspendedPersonIsSoldNothing(t *testing.T) {
	shop(t, func(s *shopping) {
		subscribe := s.browser.Form("Subscribe")
		edit := licenseserver.Edit{Email: new(ana), Suspended: new(true)}
		if _, err := s.Licenses.Grant(s.t.Context(), install.Admin, edit); err != nil {
			s.t.Fatal(err)
		}
		if text := s.browser.Post(subscribe).Shows("suspended").Text(); strings.Contains(text, "Subscribe") {
			s.t.Errorf("the page still sells: %s", text)
		}
	})
}
