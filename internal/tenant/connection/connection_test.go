package connection_test

import (
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/connection"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

// site is an installation whose default workspace has one oauth server, and two people.
type site struct {
	*install.Install
	t       *testing.T
	server  workspace.Server
	ana, bo auth.Caller
	// tokenEndpoint is on the installation's in-memory network. It trades any code for a token.
	tokenEndpoint string
}

func start(t *testing.T) *site {
	t.Helper()
	s := &site{t: t}
	s.Install = install.Start(t, install.Set(func(settings *config.Config) {
		server := config.Server{Slug: "up", URL: "http://up.test/mcp", AuthType: config.AuthOAuth}
		settings.Workspaces[config.DefaultWorkspace] = config.Workspace{Servers: []config.Server{server}}
	}))
	s.tokenEndpoint = s.Network.Serve("issuer.test", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, `{"access_token":"the-access-token","token_type":"Bearer"}`)
	}))
	s.ana = s.Person("ana").Caller
	s.bo = s.Person("bo").Caller
	var err error
	s.server, err = s.Workspaces.ConnectableServer(t.Context(), install.Admin, config.DefaultWorkspace, "up")
	check(t, err)
	return s
}

// finish ends a sign-in whose state was "ours", with this query from the issuer.
func (s *site) finish(by auth.Caller, callback url.Values) error {
	attempt := oauthclient.Attempt{
		Issuer: issuermeta.Metadata{TokenEndpoint: s.tokenEndpoint},
		App:    oauthclient.App{ID: "tollgate"},
		State:  "ours",
	}
	return s.Connections.Finish(s.t.Context(), by, s.server, attempt, callback)
}

// connect returns the id of a new connection.
func (s *site) connect(by auth.Caller) string {
	s.t.Helper()
	check(s.t, s.finish(by, url.Values{"state": {"ours"}, "code": {"code"}}))
	id := s.connectionOf(by, s.server)
	if id == "" {
		s.t.Fatal("the sign-in left no connection, want one")
	}
	return id
}

func (s *site) connectionOf(by auth.Caller, server workspace.Server) string {
	s.t.Helper()
	at, err := s.Store.Epoch(s.t.Context())
	check(s.t, err)
	id, err := s.Connections.In(s.t.Context(), at, by.Person.ID, server)
	check(s.t, err)
	return id
}

func TestURLToConnectAtWorksForItsPersonForAnHour(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := start(t)
		_, err := s.Connections.URL(install.Admin, s.server)
		wantRefusal(t, "the admin key", err, fault.Forbidden, "acts for nobody")

		address, err := s.Connections.URL(s.ana, s.server)
		check(t, err)
		sealed := strings.TrimPrefix(address, install.URL+"/connect?link=")
		_, err = s.Connections.OpenURL(s.bo, sealed)
		wantRefusal(t, "another person", err, fault.Forbidden, "made for another person")
		_, err = s.Connections.OpenURL(s.ana, sealed[:len(sealed)-3])
		wantRefusal(t, "a part of it", err, fault.Gone, "cut short")

		time.Sleep(time.Hour - time.Second)
		if ticket, err := s.Connections.OpenURL(s.ana, sealed); err != nil || ticket.Place != s.server.Place {
			t.Errorf("in its last second: got %+v, %v; want %+v", ticket.Place, err, s.server.Place)
		}
		time.Sleep(time.Second)
		_, err = s.Connections.OpenURL(s.ana, sealed)
		wantRefusal(t, "after an hour", err, fault.Gone, "has expired")
	})
}

func TestConnectionCountsOnlyForItsPersonServerAndURL(t *testing.T) {
	s := start(t)
	s.connect(s.ana)
	moved := s.server
	moved.URL = "http://moved.test/mcp"
	neighbour := s.server
	neighbour.Place.Server = "other"
	for what, id := range map[string]string{
		"another person":                 s.connectionOf(s.bo, s.server),
		"the server at a new URL":        s.connectionOf(s.ana, moved),
		"another server at the same URL": s.connectionOf(s.ana, neighbour),
	} {
		if id != "" {
			t.Errorf("%s got the connection %s, want none", what, id)
		}
	}
}

func TestConnectingAgainReplacesTheEarlierConnection(t *testing.T) {
	s := start(t)
	s.connect(s.ana)
	s.connect(s.bo)
	latest := s.connect(s.ana)
	listed, err := s.Connections.List(t.Context(), s.ana, store.Page{Limit: 10})
	if err != nil || len(listed) != 1 {
		t.Fatalf("ana is shown %+v, %v; want one connection", listed, err)
	}
	got := listed[0]
	if got.ID != latest || got.Email != "ana@example.com" || got.WorkspaceSlug != "default" || got.Prefix != "up" {
		t.Errorf("got %+v, want ana's connection %s to up in default", got, latest)
	}
}

func TestFailedSignInStoresNothingAndTellsOnlyTheIssuersReason(t *testing.T) {
	s := start(t)
	for want, callback := range map[string]url.Values{
		`The server "up" was not connected`: {"state": {"theirs"}, "code": {"code"}},
		"access_denied":                     {"state": {"ours"}, "error": {"access_denied"}},
	} {
		wantRefusal(t, callback.Encode(), s.finish(s.ana, callback), fault.BadGateway, want)
	}
	if id := s.connectionOf(s.ana, s.server); id != "" {
		t.Errorf("got the connection %s, want none", id)
	}

	s.server.URL = "http://localhost/mcp?key=secret"
	_, err := s.Connections.Begin(t.Context(), connection.Ticket{}, s.server)
	const want = `The server "up" does not say where to sign in`
	if err == nil || fault.From(err).Message != want {
		t.Errorf("with a server that is down: got %v, want only %q", err, want)
	}
	s.server.URL = "http://plain.test/mcp"
	_, err = s.Connections.Begin(t.Context(), connection.Ticket{}, s.server)
	wantRefusal(t, "a server on plain http", err, fault.BadGateway, want+": a sign-in needs https")
}

func TestOnlyItsPersonOrAnAdministratorEndsAConnection(t *testing.T) {
	ctx := t.Context()
	s := start(t)
	for who, by := range map[string]auth.Caller{"ana": s.ana, "an administrator": install.Admin} {
		id := s.connect(s.ana)
		wantRefusal(t, "another person", s.Connections.Disconnect(ctx, s.bo, id), fault.NotFound, "not found")
		check(t, s.Connections.Disconnect(ctx, by, id))
		if got := s.connectionOf(s.ana, s.server); got != "" {
			t.Errorf("after %s ended it, got the connection %s, want none", who, got)
		}
	}

	session := store.Authorization{ID: store.NewID(), AccountID: s.ana.Person.ID, CreatedAt: time.Now()}
	check(t, s.Store.Write(ctx, func(tx store.Tx) error { return tx.AddAuthorization(ctx, session) }))
	wantRefusal(t, "a dashboard session", s.Connections.Disconnect(ctx, s.ana, session.ID), fault.NotFound, "not found")
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("got the error %q, want none", err)
	}
}

// wantRefusal fails unless err is of this kind, and its message holds the text.
func wantRefusal(t *testing.T, what string, err error, kind fault.Kind, text string) {
	t.Helper()
	if !fault.Is(err, kind) || !strings.Contains(err.Error(), text) {
		t.Errorf("%s: got %v, want a %d that says %q", what, err, kind, text)
	}
}
