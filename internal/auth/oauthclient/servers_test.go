package oauthclient_test

import (
	"cmp"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
)

func issuerNamed(name string) string {
	return `{"issuer":"` + name + `","authorization_endpoint":"ORIGIN/a","token_endpoint":"ORIGIN/t"}`
}

// server is a site whose documents are at exact URLs, and that challenges the requests for which asks holds.
type server struct {
	path      string
	documents map[string]string
	challenge string
	asks      func(method, body string) bool
}

func (c server) start(t *testing.T) (s *site, serverURL string) {
	s = newSite(t)
	path := cmp.Or(c.path, "/mcp")
	s.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		document, published := c.documents[r.URL.RequestURI()]
		asks := c.asks == nil || c.asks(r.Method, string(body))
		switch {
		case document == "down":
			w.WriteHeader(http.StatusServiceUnavailable)
		case published:
			s.write(w, http.StatusOK, document)
		case r.URL.RequestURI() == path && asks:
			w.Header().Set("WWW-Authenticate", s.expand("Bearer "+c.challenge))
			w.WriteHeader(http.StatusUnauthorized)
		default:
			http.NotFound(w, r)
		}
	})
	return s, s.url + path
}

func TestSignInIsFoundAtEveryKindOfServer(t *testing.T) {
	described := func(location, resource string) map[string]string {
		return map[string]string{location: describing(resource), oauthMetadata + "/as": issuerNamed("ORIGIN/as")}
	}
	const pointer = `resource_metadata="ORIGIN/about"`
	const usual = "ORIGIN/mcp ORIGIN/as ORIGIN/t [email]"
	for name, tc := range map[string]struct {
		server
		// want is the resource, the issuer, its token endpoint and the scopes.
		want string
	}{
		"a query that the metadata leaves out": {
			server{path: "/mcp?read_only=true", documents: described(wellKnown+"/mcp", "ORIGIN/mcp")}, usual,
		},
		"metadata for each query": {
			server{path: "/mcp?a=b", documents: described(wellKnown+"/mcp?a=b", "ORIGIN/mcp?a=b")},
			"ORIGIN/mcp?a=b ORIGIN/as ORIGIN/t [email]",
		},
		"a resource above the server": {
			server{path: "/mcp/x/readonly", challenge: pointer, documents: described("/about", "ORIGIN/mcp")}, usual,
		},
		"the origin as the resource": {
			server{documents: described(wellKnown+"/mcp", "ORIGIN")}, "ORIGIN ORIGIN/as ORIGIN/t [email]",
		},
		"a challenge that points nowhere": {server{challenge: pointer, documents: described(wellKnown, "ORIGIN/mcp")}, usual},
		"a challenge only for a handshake": {
			server{
				challenge: pointer,
				documents: described("/about", "ORIGIN/mcp"),
				asks:      func(_, body string) bool { return strings.Contains(body, "initialize") },
			},
			usual,
		},
		"a challenge only for a stream": {
			server{
				challenge: pointer,
				documents: described("/about", "ORIGIN/mcp"),
				asks:      func(method, _ string) bool { return method == http.MethodGet },
			},
			usual,
		},
		"metadata that names no issuer": {
			server{documents: map[string]string{wellKnown: `{"resource":"ORIGIN/mcp"}`, oauthMetadata: issuerNamed("ORIGIN")}},
			"ORIGIN/mcp ORIGIN ORIGIN/t []",
		},
		"an issuer with no metadata": {
			server{documents: map[string]string{wellKnown: describing("ORIGIN/mcp")}},
			"ORIGIN/mcp ORIGIN/as ORIGIN/token [email]",
		},
		"2025-03-26": {
			server{challenge: `scope="a b"`, documents: map[string]string{oauthMetadata: issuerNamed("ORIGIN")}},
			" ORIGIN ORIGIN/t [a b]",
		},
		"2025-03-26, with no metadata": {server{}, " ORIGIN ORIGIN/token []"},
		"2025-03-26, with an issuer at a path": {
			server{documents: map[string]string{oauthMetadata: issuerNamed("ORIGIN/oauth")}}, " ORIGIN/oauth ORIGIN/t []",
		},
		"a copy of another issuer's metadata": {
			server{documents: map[string]string{
				oauthMetadata: strings.ReplaceAll(issuerNamed("ORIGIN"), "ORIGIN", "https://login.example"),
			}},
			"ORIGIN/mcp https://login.example https://login.example/t []",
		},
		"a borrowed name, which is not believed": {
			server{documents: map[string]string{oauthMetadata: issuerNamed("https://login.example")}}, " ORIGIN ORIGIN/t []",
		},
	} {
		s, serverURL := tc.start(t)
		resource, issuer, err := oauthclient.Discover(t.Context(), s.client, serverURL)
		got := resource.URL + " " + issuer.Issuer + " " + issuer.TokenEndpoint + " [" + strings.Join(resource.Scopes, " ") + "]"
		if want := s.expand(tc.want); err != nil || got != want {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, want)
		}
	}
}

func TestEndpointsAreNotGuessedInAnOutageOrWithoutAChallenge(t *testing.T) {
	for name, tc := range map[string]struct {
		server
		want string
	}{
		"the resource's metadata is down": {server{documents: map[string]string{wellKnown: "down"}}, "503"},
		"the issuer's metadata is down":   {server{documents: map[string]string{oauthMetadata: "down"}}, "503"},
		"no token is asked for":           {server{asks: func(string, string) bool { return false }}, "no metadata found"},
	} {
		t.Run(name, func(t *testing.T) {
			tc.path = "/mcp?key=secret"
			s, serverURL := tc.start(t)
			_, _, err := oauthclient.Discover(t.Context(), s.client, serverURL)
			wantError(t, err, tc.want)
			if err != nil && strings.Contains(err.Error(), "secret") {
				t.Errorf("got %v, want an error without the URL's query", err)
			}
		})
	}
}
