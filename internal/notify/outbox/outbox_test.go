package outbox

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/notify/mailer"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

const (
	ana     = "ana@example.com"
	secret  = "whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3"
	hookURL = "http://crm.test/hook/t0ps3cret"
)

var administrator = auth.Caller{Admin: true}

type fixture struct {
	*Outbox
	t     *testing.T
	clock *clock.Clock

	mu          sync.Mutex // Guards the fields below.
	status      int
	posts       []license.Signed
	mails       []mailer.Message
	mailFailure error
}

func newFixture(t *testing.T, change func(*config.Notify)) *fixture {
	f := &fixture{t: t, clock: clock.New(), status: http.StatusNoContent}
	network := pipenet.New(t)
	network.Serve("crm.test", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		f.mu.Lock()
		defer f.mu.Unlock()
		f.posts = append(f.posts, license.Signed{Header: r.Header, Body: body})
		w.WriteHeader(f.status)
	}))
	settings := config.Default()
	settings.PublicURL = "https://orbit.example"
	settings.Mail.URL = "smtp://mail.test"
	settings.Webhooks = []config.Webhook{{URL: hookURL, Secret: secret}}
	change(&settings.Mail.Notify)
	f.Outbox = New(Options{
		Audit:     audit.Log{Store: storetest.Open(t), Now: f.clock.Now},
		Settings:  settings,
		SendMail:  f.sendMail,
		Transport: network,
		Log:       slog.New(slog.DiscardHandler),
	})
	return f
}

func (f *fixture) sendMail(_ context.Context, message mailer.Message) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.mails = append(f.mails, message)
	return f.mailFailure
}

func allOn(*config.Notify) {}

func (f *fixture) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) write(change func(context.Context, store.Tx) error) {
	f.t.Helper()
	f.must(f.Audit.Store.WriteQuietly(f.t.Context(), func(tx store.Tx) error { return change(f.t.Context(), tx) }))
}

func (f *fixture) deliver() {
	f.t.Helper()
	for _, lane := range f.Lanes() {
		f.must(f.Deliver(f.t.Context(), lane))
	}
}

func (f *fixture) failed() []store.Delivery {
	f.t.Helper()
	found, err := f.Failed(f.t.Context(), administrator, store.Page{Limit: 10})
	f.must(err)
	return found
}

func (f *fixture) grant() {
	f.write(func(ctx context.Context, tx store.Tx) error {
		return f.Changed(ctx, tx, LicenseCreated, store.License{ID: "1", Email: ana, Plan: "pro", Origin: store.SourceGrant})
	})
}

func TestWebhookIsAStandardOne(t *testing.T) {
	f := newFixture(t, allOn)
	f.grant()
	f.deliver()
	f.deliver()
	if len(f.posts) != 1 {
		t.Fatalf("got %d posts, want 1", len(f.posts))
	}
	receiver, err := webhooks.NewWebhook(secret)
	f.must(err)
	f.must(receiver.Verify(f.posts[0].Body, f.posts[0].Header))
	want := fmt.Sprintf(`{"type":"license.created","timestamp":%q,"data":{"id":"1","email":"ana@example.com",`+
		`"status":"active","plan":"pro","expires_at":null,"source":"grant","why":""}}`, f.clock.Now().UTC().Format(time.RFC3339))
	if got := string(f.posts[0].Body); got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestFailingWebhookIsRetriedGivenUpAndSentAgainByHand(t *testing.T) {
	f := newFixture(t, allOn)
	f.status = http.StatusBadGateway
	f.grant()
	for _, pause := range append([]time.Duration{0}, pauses...) {
		before := len(f.posts)
		f.clock.Advance(pause - time.Second)
		f.deliver()
		f.clock.Advance(time.Second)
		early := len(f.posts) - before
		f.deliver()
		if early != 0 || len(f.posts) != before+1 {
			t.Fatalf("after %s: got %d early attempts and %d in all, want one on time", pause, early, len(f.posts)-before)
		}
	}
	failed := f.failed()
	if len(failed) != 1 || !failed[0].DueAt.IsZero() || failed[0].Error != "it answered HTTP 502" || strings.Contains(fmt.Sprint(failed), "t0ps3cret") {
		t.Fatalf("got %+v, want it given up, with its error and without its URL", failed)
	}

	f.status = http.StatusOK
	if err := f.Resend(t.Context(), auth.Caller{}, failed[0].ID); !fault.Is(err, fault.Forbidden) {
		t.Errorf("got %v, want it kept to administrators", err)
	}
	f.must(f.Resend(t.Context(), administrator, failed[0].ID))
	f.deliver()
	first, last := f.posts[0].Header.Get("Webhook-Id"), f.posts[len(f.posts)-1].Header.Get("Webhook-Id")
	if len(f.failed()) != 0 || first != last {
		t.Errorf("got %+v, and the ids %s and %s, want it delivered under one id", f.failed(), first, last)
	}
}

func TestDeliveryOfAReplicaThatDiedIsTakenOver(t *testing.T) {
	f := newFixture(t, allOn)
	f.grant()
	_, err := f.claim(t.Context(), f.Lanes()[1])
	f.must(err)
	for want := range 2 {
		f.deliver()
		if len(f.posts) != want {
			t.Errorf("got %d posts, want %d", len(f.posts), want)
		}
		f.clock.Advance(lease)
	}
}

func TestEachMailIsSentOnceAndCanBeTurnedOff(t *testing.T) {
	for subject, off := range map[string]func(*config.Notify){
		"You have a license at orbit.example":                   func(n *config.Notify) { n.License = false },
		"You have a seat at orbit.example":                      func(n *config.Notify) { n.Seat = false },
		"Your license at orbit.example ends soon":               func(n *config.Notify) { n.Ending = false },
		"You have used 80% of your allowance at orbit.example":  func(n *config.Notify) { n.Allowance80 = false },
		"You have used 100% of your allowance at orbit.example": func(n *config.Notify) { n.Allowance100 = false },
	} {
		f := newFixture(t, off)
		f.write(func(ctx context.Context, tx store.Tx) error {
			err := errors.Join(f.GotLicense(ctx, tx, ana, store.Source{}), f.GotSeat(ctx, tx, ana, "seat", store.Source{}))
			for range 2 {
				err = errors.Join(err,
					f.Ending(ctx, tx, store.License{Email: ana, ExpiresAt: f.clock.Now()}, ""),
					f.Reached(ctx, tx, Threshold{Email: ana, Percent: 80}),
					f.Reached(ctx, tx, Threshold{Email: ana, Percent: 100}))
			}
			return err
		})
		f.deliver()
		mails := f.mails
		if len(mails) != 4 || len(f.posts) != 3 || slices.ContainsFunc(mails, func(m mailer.Message) bool { return m.Subject == subject }) {
			t.Errorf("without %q, got %d webhooks and %+v, want 3 and the 4 other mails", subject, len(f.posts), mails)
		}
	}
}

func TestMailToARefusedAddressIsGivenUpAtOnce(t *testing.T) {
	f := newFixture(t, allOn)
	f.mailFailure = mailer.ErrRecipient
	f.write(func(ctx context.Context, tx store.Tx) error { return f.GotLicense(ctx, tx, ana, store.Source{}) })
	f.deliver()
	if failed := f.failed(); len(failed) != 1 || !failed[0].DueAt.IsZero() {
		t.Errorf("got %+v, want it given up", failed)
	}
	f.clock.Advance(kept + time.Second)
	f.must(f.Prune(t.Context()))
	if failed := f.failed(); len(failed) != 0 {
		t.Errorf("got %+v, want it pruned", failed)
	}
}
