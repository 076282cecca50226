package connection_test

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/tenant/connection"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
)

// host is an oauth server with one tool, and issuers at /first and /second.
type host struct {
	// moved makes the server name its second issuer, and strict makes it want the scope write.
	moved, strict atomic.Bool
	// revocationDown makes revoking fail.
	revocationDown atomic.Bool
	registrations  atomic.Int64
	revocations    atomic.Int64
}

func (h *host) handler() http.Handler {
	tools := install.Echoing("t")
	mux := http.NewServeMux()
	mux.HandleFunc("/mcp", func(w http.ResponseWriter, r *http.Request) {
		bearer := r.Header.Get("Authorization")
		switch {
		case bearer == "":
			w.Header().Set("WWW-Authenticate", `Bearer scope="read"`)
			w.WriteHeader(http.StatusUnauthorized)
		case h.strict.Load() && !strings.Contains(bearer, "write"):
			w.Header().Set("WWW-Authenticate", `Bearer error="insufficient_scope", scope="write"`)
			w.WriteHeader(http.StatusForbidden)
		default:
			tools.ServeHTTP(w, r)
		}
	})
	mux.HandleFunc("/.well-known/oauth-protected-resource/mcp", func(w http.ResponseWriter, _ *http.Request) {
		name := "first"
		if h.moved.Load() {
			name = "second"
		}
		fmt.Fprintf(w, `{"resource":"http://localhost/mcp","authorization_servers":["http://localhost/%s"]}`, name)
	})
	mux.HandleFunc("/.well-known/oauth-authorization-server/{name}", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `{"issuer":"%[1]s","authorization_endpoint":"%[1]s/authorize","token_endpoint":"%[1]s/token",
			"registration_endpoint":"%[1]s/register","revocation_endpoint":"%[1]s/revoke"}`,
			"http://localhost/"+r.PathValue("name"))
	})
	mux.HandleFunc("/first/authorize", func(http.ResponseWriter, *http.Request) {})
	mux.HandleFunc("/first/register", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"client_id":"client-%d"}`, h.registrations.Add(1))
	})
	// The access token is the code. No refresh works, and the answer to one is GitHub's.
	mux.HandleFunc("/first/token", func(w http.ResponseWriter, r *http.Request) {
		if r.FormValue("grant_type") == "refresh_token" {
			fmt.Fprint(w, "error=bad_refresh_token")
			return
		}
		fmt.Fprintf(w, `{"access_token":%q,"refresh_token":"the-refresh-token","expires_in":3600}`, r.FormValue("code"))
	})
	mux.HandleFunc("/first/revoke", func(w http.ResponseWriter, r *http.Request) {
		if h.revocationDown.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
		} else if r.FormValue("token") == "the-refresh-token" {
			h.revocations.Add(1)
		}
	})
	return mux
}

// atHost runs a test on a site whose server is a host, with a query in its URL.
func atHost(t *testing.T, test func(t *testing.T, s *site, h *host)) {
	synctest.Test(t, func(t *testing.T) {
		h := &host{}
		s := &site{t: t}
		s.Install = install.Start(t, func(settings *config.Config, network *pipenet.Network) {
			address := network.Serve("localhost", h.handler()) + "/mcp?read_only=true"
			server := config.Server{Slug: "up", URL: address, AuthType: config.AuthOAuth}
			settings.Workspaces[config.DefaultWorkspace] = config.Workspace{Servers: []config.Server{server}}
		})
		s.ana = s.Person("ana").Caller
		s.Join(install.Person{Caller: s.ana}, config.DefaultWorkspace, "member")
		var err error
		s.server, err = s.Workspaces.ConnectableServer(t.Context(), install.Admin, config.DefaultWorkspace, "up")
		check(t, err)
		test(t, s, h)
	})
}

// signIn connects ana, with an access token that names its scopes.
func (s *site) signIn(ticket connection.Ticket) oauthclient.Attempt {
	s.t.Helper()
	attempt, err := s.Connections.Begin(s.t.Context(), ticket, s.server)
	check(s.t, err)
	callback := url.Values{"state": {attempt.State}, "code": {"token-for-" + strings.Join(attempt.Scopes, "-")}}
	check(s.t, s.Connections.Finish(s.t.Context(), s.ana, s.server, attempt.Packed(), callback))
	return attempt
}

// call returns what ana's client is told when it calls the tool.
func (s *site) call() string {
	client := s.Client(s.Token(s.ana, config.DefaultWorkspace).Secret)
	return string(client.Request("tools/call", `{"name":"up__t","arguments":{"said":"hello"}}`).Body)
}

func (s *site) wantCall(part string) {
	s.t.Helper()
	if got := s.call(); !strings.Contains(got, part) {
		s.t.Errorf("the call got %s, want %q in it", got, part)
	}
}

func TestRefusedRefreshEndsTheConnectionAndOffersTheURLAgain(t *testing.T) {
	atHost(t, func(t *testing.T, s *site, h *host) {
		s.signIn(connection.Ticket{})
		s.wantCall("hello")
		time.Sleep(time.Hour)
		s.wantCall("/connect?link=")
		s.signIn(connection.Ticket{})
		s.wantCall("hello")
		if got := h.registrations.Load(); got != 1 {
			t.Errorf("Tollgate registered %d times, want once", got)
		}
	})
}

func TestMissingScopeIsOfferedOnTopOfThoseThatAreHeld(t *testing.T) {
	atHost(t, func(t *testing.T, s *site, h *host) {
		s.signIn(connection.Ticket{})
		s.wantCall("hello")
		h.strict.Store(true)
		said := s.call()
		link := regexp.MustCompile(`/connect\?link=([\w.=-]+)"`).FindStringSubmatch(said)
		if link == nil {
			t.Fatalf("the call got %s, want a URL to connect at", said)
		}
		ticket, err := s.Connections.OpenURL(s.ana, link[1])
		check(t, err)
		if got := strings.Join(s.signIn(ticket).Scopes, " "); got != "read write" {
			t.Errorf("asked for %q, want read and write", got)
		}
		s.wantCall("hello")
	})
}

func TestDisconnectingRevokesAndSucceedsEvenIfThatFails(t *testing.T) {
	atHost(t, func(t *testing.T, s *site, h *host) {
		for _, down := range []bool{false, true} {
			h.revocationDown.Store(down)
			s.signIn(connection.Ticket{})
			check(t, s.Connections.Disconnect(t.Context(), s.ana, s.connectionOf(s.ana, s.server)))
			if left := s.connectionOf(s.ana, s.server); left != "" || h.revocations.Load() != 1 {
				t.Errorf("%q is left after %d revocations, want nothing after one", left, h.revocations.Load())
			}
		}
	})
}

func TestConfiguredSecretGoesOnlyToItsOwnIssuer(t *testing.T) {
	atHost(t, func(t *testing.T, s *site, h *host) {
		s.server.ClientID = "ours"
		s.server.ClientSecret = "secret"
		s.signIn(connection.Ticket{})
		h.moved.Store(true)
		for _, secret := range []string{"secret", "rotated"} {
			s.server.ClientSecret = secret
			_, err := s.Connections.Begin(t.Context(), connection.Ticket{}, s.server)
			wantRefusal(t, "another issuer", err, fault.Conflict, "client_issuer")
		}

		s.server.ClientIssuer = "http://localhost/first"
		if got := s.signIn(connection.Ticket{}).Issuer.Issuer; got != s.server.ClientIssuer {
			t.Errorf("signed in at %s, want the client_issuer", got)
		}

		s.server.ClientIssuer = ""
		s.server.ClientID = "ours-at-the-second"
		attempt, err := s.Connections.Begin(t.Context(), connection.Ticket{}, s.server)
		if err != nil || attempt.Issuer.Issuer != "http://localhost/second" {
			t.Errorf("with a new client: got %s, %v; want the second issuer", attempt.Issuer.Issuer, err)
		}
	})
}
