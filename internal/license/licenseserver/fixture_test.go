package licenseserver

import (
	"cmp"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

const (
	ana     = "ana@example.com"
	bo      = "bo@example.com"
	company = "example.com"
	// pass stands where a refusal's reason would.
	pass = "pass"
)

var administrator = auth.Caller{Key: "admin key", Admin: true}

// fixture is a Server with an empty store.
type fixture struct {
	*Server
	t     *testing.T
	clock *clock.Clock
}

func newFixture(t *testing.T) *fixture {
	t.Helper()
	db := storetest.Open(t)
	clock := clock.New()
	signer, err := license.NewSigner([]string{"a secret of more than 24 bytes"}, clock.Now)
	if err != nil {
		t.Fatal(err)
	}
	refusals := &license.Refusals{Store: db, Now: clock.Now}
	server := New(audit.Log{Store: db, Now: clock.Now}, signer, refusals, false)
	return &fixture{Server: server, t: t, clock: clock}
}

func (f *fixture) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) grant(edit Edit) store.CountedLicense {
	f.t.Helper()
	granted, err := f.Grant(f.t.Context(), administrator, edit)
	f.must(err)
	return granted
}

func seatsFor(domain string, seats int64) Edit { return Edit{Domain: &domain, Seats: &seats} }

// signIn is the request of a person who has signed in under this subject.
func signIn(email, subject string) license.Request {
	return license.Request{Email: email, Subject: subject, Resource: "https://gw.example/ws/main"}
}

// byToken is the request of ana's token.
func byToken(subject string) license.Request {
	request := signIn(ana, subject)
	request.Delegated = true
	return request
}

// ask asks as another process's gateway does, and returns pass or the reason for the refusal.
func (f *fixture) ask(request license.Request) string {
	f.t.Helper()
	client := license.Client{Signer: f.signer, Transport: f.RespondToGateway}
	answer, err := client.Ask(f.t.Context(), request)
	if err != nil {
		f.t.Errorf("%+v: got %v, want an answer", request, err)
	}
	if answer.Active {
		return pass
	}
	return cmp.Or(answer.Reason, "no reason")
}

func (f *fixture) expect(request license.Request, want string) {
	f.t.Helper()
	if got := f.ask(request); got != want {
		f.t.Errorf("%+v: got %s, want %s", request, got, want)
	}
}
