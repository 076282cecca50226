package billing

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/notify/outbox"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakestripe"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

const (
	ana = "ana@example.com"
	bo  = "bo@example.com"
	cy  = "cy@example.com"
	day = 24 * time.Hour
)

var administrator = auth.Caller{Key: "admin key", Admin: true}

func TestMain(m *testing.M) {
	code := m.Run()
	binary.Remove()
	os.Exit(code)
}

// shop is a Service with a license server, whose chores run only when the test says.
type shop struct {
	*Service
	t        *testing.T
	ctx      context.Context
	clock    *clock.Clock
	stripe   *fakestripe.Stripe
	settings config.Config
	signer   *license.Signer
}

func newShop(t *testing.T, options ...func(*config.Config)) *shop {
	now := clock.New()
	return shopOn(t, now, fakestripe.New(now.Now), options...)
}

// shopOn opens an empty store beside an account that may have a past.
func shopOn(t *testing.T, now *clock.Clock, account *fakestripe.Stripe, options ...func(*config.Config)) *shop {
	t.Helper()
	s := &shop{t: t, ctx: t.Context(), clock: now, stripe: account, settings: config.Default()}
	network := pipenet.New(t)
	s.settings.PublicURL = "https://shop.example"
	s.settings.Mail.URL = "smtp://mail.test"
	s.settings.License.Holders = config.HoldersCustomers
	s.settings.Billing.Stripe = fakestripe.Settings(network.Serve("stripe.test", account))
	s.settings.Plans = map[string]config.Plan{
		"starter":  {Prices: []string{fakestripe.SmallMonthly}},
		"pro":      {Prices: []string{fakestripe.Monthly, fakestripe.Archived}},
		"business": {Prices: []string{fakestripe.Once}, Days: 100},
	}
	for _, option := range options {
		option(&s.settings)
	}

	db := storetest.Open(t)
	log := audit.Log{Store: db, Now: now.Now}
	var err error
	s.signer, err = license.NewSigner([]string{"a secret of more than 24 bytes"}, now.Now)
	s.must(err)
	plans := func() *plan.Table { return plan.NewTable(s.settings) }
	licenses := licenseserver.New(log, s.signer, nil, false)
	licenses.Outbox = outbox.New(outbox.Options{Audit: log, Settings: s.settings})
	licenses.Offer = licenseserver.Offer{
		Plans:  func() licenseserver.Plans { return plans() },
		Signup: s.settings.License.Signup,
		Sells:  true,
	}
	s.Service = New(Options{
		Audit:     log,
		Licenses:  licenses,
		Plans:     plans,
		Rate:      meter.NewRateLimiter(db, 100, now.Now),
		Settings:  s.settings.Billing,
		PublicURL: s.settings.PublicURL,
		Master:    make(keyring.Master, 32),
		Transport: network,
		Log:       slog.New(slog.DiscardHandler),
	})
	return s
}

func (s *shop) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *shop) refused(err error, kind fault.Kind, fragment string) {
	s.t.Helper()
	if !fault.Is(err, kind) || !strings.Contains(fault.From(err).Message, fragment) {
		s.t.Errorf("got %v, want a %d that says %q", err, kind, fragment)
	}
}

func person(email string) auth.Caller {
	return auth.Caller{Key: email, Person: store.Account{ID: "id-" + email, Email: email}}
}

func (s *shop) receive(events ...fakestripe.Event) {
	s.t.Helper()
	for _, event := range events {
		s.must(s.Receive(s.ctx, event, event.Signature(fakestripe.WebhookSecret, s.clock.Now())))
	}
}

// deliver hands over the events in order, and lets the buyers be read.
func (s *shop) deliver() {
	s.t.Helper()
	s.receive(s.stripe.TakeEvents()...)
	s.must(s.ReadDue(s.ctx))
}

func (s *shop) sweepNow() {
	s.t.Helper()
	s.must(s.SweepSoon(s.ctx))
	s.must(s.SweepIfDue(s.ctx))
	s.must(s.ReadDue(s.ctx))
}

// subscriber has a subscription to pro, which Tollgate knows of.
func (s *shop) subscriber(email string, seats int64) (customer, subscription string) {
	s.t.Helper()
	customer = s.stripe.NewCustomer(email)
	subscription = s.stripe.Subscribe(customer, fakestripe.Monthly, seats)
	s.deliver()
	return customer, subscription
}

// redeem gives a person a new license key. With no days it lasts for ever.
func (s *shop) redeem(email, plan string, days int64) {
	s.t.Helper()
	keys, err := s.Licenses.IssueKeys(s.ctx, administrator, licenseserver.KeyOrder{Plan: plan, Days: days, Count: 1})
	s.must(err)
	_, err = s.Licenses.Redeem(s.ctx, person(email), keys[0].Text)
	s.must(err)
}

// ask puts the gate's question.
func (s *shop) ask(email string) license.Answer {
	s.t.Helper()
	client := license.Client{Signer: s.signer, Transport: s.Licenses.Respond}
	answer, err := client.Ask(s.ctx, license.Request{Email: email, Resource: s.PublicURL + "/mcp"})
	s.must(err)
	return answer
}

// holds returns the gate's answer as "pro for 31d", "pro" if it has no end, or the reason for a refusal.
func (s *shop) holds(email string) string {
	s.t.Helper()
	answer := s.ask(email)
	switch {
	case !answer.Active:
		return answer.Reason
	case answer.ExpiresAt == nil:
		return answer.Plan
	}
	return fmt.Sprintf("%s for %gd", answer.Plan, time.Unix(*answer.ExpiresAt, 0).Sub(s.clock.Now()).Hours()/24)
}

func (s *shop) expect(email, want string) {
	s.t.Helper()
	if got := s.holds(email); got != want {
		s.t.Errorf("%s: got %s, want %s", email, got, want)
	}
}

// mails returns the subjects of those in the outbox for an address.
func (s *shop) mails(email string) (subjects []string) {
	s.t.Helper()
	waiting, err := s.store.DueDeliveries(s.ctx, store.MailLane, s.clock.Now(), 1000)
	s.must(err)
	for _, mail := range waiting {
		if mail.Recipient == email {
			subjects = append(subjects, mail.Subject)
		}
	}
	return subjects
}

func (s *shop) audited() []store.AuditEntry {
	s.t.Helper()
	entries, err := s.Audit.Entries(s.ctx, administrator, "", store.Page{Limit: 1000})
	s.must(err)
	return entries
}

func (s *shop) troubles() (warnings []string) {
	s.t.Helper()
	found, err := s.Purchases(s.ctx, administrator, store.PurchaseFilter{Troubled: true}, store.Page{Limit: 100})
	s.must(err)
	for _, p := range found {
		warnings = append(warnings, Trouble(p))
	}
	return warnings
}
