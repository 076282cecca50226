package license

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
)

const secret = "a secret of more than 24 bytes"

var ana = Request{Subject: "user_1", Email: "ana@example.com", Resource: "https://gw.example/mcp"}

type fixture struct {
	*Checker
	t      *testing.T
	clock  *clock.Clock
	signer *Signer
	asked  atomic.Int32
	// reply makes the server's answer to the request with this id.
	reply atomic.Pointer[func(id string) (Signed, error)]
}

func newFixture(t *testing.T, settings config.License) *fixture {
	f := &fixture{t: t, clock: clock.New()}
	f.signer, _ = NewSigner([]string{secret}, f.clock.Now)
	settings.CacheTTL, settings.Timeout = time.Minute, time.Minute
	f.Checker = NewChecker(Client{Signer: f.signer, Transport: func(_ context.Context, request Signed) (Signed, error) {
		f.asked.Add(1)
		id, err := f.signer.Verify(request)
		if err != nil {
			t.Error(err)
		}
		return (*f.reply.Load())(id)
	}}, &store.Store{}, settings, f.clock.Now, slog.New(slog.DiscardHandler))
	return f
}

func (f *fixture) replyWith(reply func(id string) (Signed, error)) { f.reply.Store(&reply) }

func (f *fixture) answer(body string) {
	f.replyWith(func(id string) (Signed, error) { return f.signer.Sign(id+ReplySuffix, []byte(body)), nil })
}

func (f *fixture) goDown() {
	f.replyWith(func(string) (Signed, error) { return Signed{}, errors.New("down") })
}

func (f *fixture) expect(at store.Epoch, status int) {
	f.t.Helper()
	got := 200
	if _, err := f.Require(f.t.Context(), at, ana, "team"); err != nil {
		got = fault.From(err).Status()
	}
	if got != status {
		f.t.Fatalf("got %d, want %d", got, status)
	}
}

var external = config.License{URL: "https://licenses.example"}

func TestAnythingButTheSignedAnswerIsAnOutage(t *testing.T) {
	f, active := newFixture(t, external), []byte(`{"active":true}`)
	stranger, _ := NewSigner([]string{strings.Repeat("x", 24)}, f.clock.Now)
	late, _ := NewSigner([]string{secret}, func() time.Time { return f.clock.Now().Add(-Tolerance - time.Second) })
	for name, reply := range map[string]func(string) Signed{
		"unsigned":     func(string) Signed { return Signed{Body: active} },
		"other secret": func(id string) Signed { return stranger.Sign(id+ReplySuffix, active) },
		"same id":      func(id string) Signed { return f.signer.Sign(id, active) },
		"replayed":     func(string) Signed { return f.signer.Sign("msg_earlier"+ReplySuffix, active) },
		"old":          func(id string) Signed { return late.Sign(id+ReplySuffix, active) },
		"not JSON":     func(id string) Signed { return f.signer.Sign(id+ReplySuffix, []byte("<html>")) },
		"no active":    func(id string) Signed { return f.signer.Sign(id+ReplySuffix, []byte(`{"plan":"pro"}`)) },
		"text active":  func(id string) Signed { return f.signer.Sign(id+ReplySuffix, []byte(`{"active":"true"}`)) },
		"changed body": func(id string) Signed {
			return Signed{Header: f.signer.Sign(id+ReplySuffix, []byte(`{"active":false}`)).Header, Body: active}
		},
	} {
		f.replyWith(func(id string) (Signed, error) { return reply(id), nil })
		f.clock.Advance(outageTTL)
		if _, err := f.Require(t.Context(), 0, ana, ""); !fault.Is(err, fault.Unavailable) {
			t.Errorf("%s: got %v, want an outage", name, err)
		}
	}
}

func TestPassIsKeptForTheTTLAndARefusalForFiveSeconds(t *testing.T) {
	f := newFixture(t, external)
	f.answer(`{"active":false,"reason":"missing"}`)
	f.expect(0, 403)
	f.answer(`{"active":true}`)
	f.clock.Advance(4 * time.Second)
	f.expect(0, 403)
	f.clock.Advance(time.Second)
	f.expect(0, 200)
	f.answer(`{"active":false,"reason":"suspended"}`)
	f.clock.Advance(59 * time.Second)
	f.expect(7, 200)
	f.clock.Advance(time.Second)
	f.expect(7, 403)
	if f.asked.Load() != 3 {
		t.Errorf("the server was asked %d times, want 3", f.asked.Load())
	}
}

func TestNoPassOutlivesItsExpiry(t *testing.T) {
	f := newFixture(t, config.License{URL: external.URL, Grace: time.Hour})
	f.answer(fmt.Sprintf(`{"active":true,"expires_at":%d}`, f.clock.Now().Unix()+10))
	f.expect(0, 200)
	f.goDown()
	f.clock.Advance(10 * time.Second)
	f.expect(0, 503)
	f.answer(`{"active":true,"expires_at":1}`)
	f.clock.Advance(outageTTL)
	f.expect(0, 403)
}

func TestGraceCarriesOnlyConfirmedLicensesThroughAnOutage(t *testing.T) {
	f := newFixture(t, config.License{URL: external.URL, Grace: 10 * time.Minute})
	f.answer(`{"active":true}`)
	f.expect(0, 200)
	f.goDown()
	for range 10 {
		f.clock.Advance(time.Minute)
		f.expect(0, 200)
	}
	if _, err := f.Require(t.Context(), 0, Request{Email: "new@example.com"}, ""); !fault.Is(err, fault.Unavailable) {
		t.Errorf("someone never confirmed: got %v, want an outage", err)
	}
	f.clock.Advance(time.Minute)
	f.expect(0, 503)
}

func TestLicenseOpensOnlyItsWorkspaces(t *testing.T) {
	for workspaces, status := range map[string]int{`null`: 200, `["team"]`: 200, `["other"]`: 403, `[]`: 403} {
		f := newFixture(t, external)
		f.answer(`{"active":true,"workspaces":` + workspaces + `}`)
		f.expect(0, status)
	}
}

func TestOnePersonHasOneRequestInFlight(t *testing.T) {
	f := newFixture(t, external)
	var inFlight atomic.Int32
	var arrived, done sync.WaitGroup
	f.replyWith(func(id string) (Signed, error) {
		defer inFlight.Add(-1)
		if inFlight.Add(1) > 1 {
			t.Error("two requests at once")
		}
		arrived.Wait()
		return f.signer.Sign(id+ReplySuffix, []byte(`{"active":true}`)), nil
	})
	arrived.Add(1000)
	for i := range 1000 {
		done.Go(func() {
			request := ana
			request.Resource += fmt.Sprint(i % 2)
			arrived.Done()
			if _, err := f.Require(t.Context(), 0, request, ""); err != nil {
				t.Error(err)
			}
		})
	}
	clock.Await(t, &done)
	if f.asked.Load() != 2 {
		t.Errorf("1,000 requests for two resources asked %d times, want once for each", f.asked.Load())
	}
}

func TestEitherSideMayRotateItsSecretFirst(t *testing.T) {
	const fresh = "whsec_bmV3IG5ldyBuZXcgbmV3IG5ldyBuZXcgbmV3IG5ldw=="
	both, _ := NewSigner([]string{fresh, secret}, time.Now)
	for _, only := range []string{fresh, secret} {
		one, _ := NewSigner([]string{only}, time.Now)
		_, toOne := one.Verify(both.Sign("a", nil))
		_, toBoth := both.Verify(one.Sign("a", nil))
		if err := errors.Join(toOne, toBoth); err != nil {
			t.Error(err)
		}
	}
}

func TestBuiltInAnswersEndWithAWriteEvenInGrace(t *testing.T) {
	f := newFixture(t, config.License{Grace: time.Hour})
	f.answer(`{"active":true}`)
	f.expect(0, 200)
	f.goDown()
	f.expect(0, 200)
	f.store.Invalidate()
	f.expect(1, 503)
}

func TestBuiltInPassOutlastsCacheTTL(t *testing.T) {
	f := newFixture(t, config.License{})
	f.answer(`{"active":true}`)
	f.expect(0, 200)
	f.answer(`{"active":false}`)
	f.clock.Advance(builtInTTL - time.Second)
	f.expect(0, 200)
	f.clock.Advance(time.Second)
	f.expect(0, 403)
}
