package dashboard_test

import (
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakeissuer"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
)

// securePublicURL is one that the issuer takes as a redirect URI.
const securePublicURL = "https://tollgate.test"

// provider is the fake issuer, with some of a vendor's habits.
type provider struct {
	url string
	// metadata replaces fields of the issuer's own.
	metadata map[string]any
	// refuses fails a request that has one of these words in its parameters.
	refuses []string

	issuer        atomic.Pointer[fakeissuer.Issuer]
	registrations atomic.Int64
}

// restart makes the provider forget its clients.
func (p *provider) restart(t *testing.T) {
	fresh, err := fakeissuer.New(fakeissuer.Options{URL: p.url})
	if err != nil {
		t.Fatal(err)
	}
	p.issuer.Store(fresh)
}

func (p *provider) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if strings.Contains(r.URL.Path, "/.well-known/") {
		document := p.ask(r.Context(), http.MethodGet, r.URL.Path, "")
		maps.Copy(document, p.metadata)
		_ = json.NewEncoder(w).Encode(document)
		return
	}
	if strings.HasSuffix(r.URL.Path, "/register") {
		p.registrations.Add(1)
	}
	_ = r.ParseForm()
	for _, word := range p.refuses {
		if strings.Contains(r.Form.Encode(), word) {
			http.Error(w, "no "+word, http.StatusBadRequest)
			return
		}
	}
	p.issuer.Load().ServeHTTP(w, r)
}

// ask goes to the issuer itself, past the vendor's habits.
func (p *provider) ask(ctx context.Context, method, target, body string) map[string]any {
	reply := httptest.NewRecorder()
	p.issuer.Load().ServeHTTP(reply, httptest.NewRequestWithContext(ctx, method, target, strings.NewReader(body)))
	document := map[string]any{}
	_ = json.Unmarshal(reply.Body.Bytes(), &document)
	return document
}

func (p *provider) asIssuer(t *testing.T) install.Option {
	p.restart(t)
	return func(settings *config.Config, network *pipenet.Network) {
		network.Serve("localhost", p)
		settings.PublicURL = securePublicURL
		settings.AllowedHosts = []string{"tollgate.test"}
		settings.OAuth.Issuer = p.url
		settings.OAuth.Admins = []string{"ops@example.com"}
	}
}

// signInAtIssuer goes to the issuer and back, and expects to be let in.
func (b *browser) signInAtIssuer() {
	b.t.Helper()
	page := b.get("/login/start").has(http.StatusSeeOther).header.Get("Location")
	request, err := http.NewRequestWithContext(b.t.Context(), http.MethodPost, page, strings.NewReader("email=ops@example.com"))
	if err != nil {
		b.t.Fatal(err)
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := b.Network.RoundTrip(request)
	if err != nil {
		b.t.Fatal(err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusSeeOther {
		b.t.Fatalf("%s answered %s, want a redirect back", page, response.Status)
	}
	b.get(strings.TrimPrefix(response.Header.Get("Location"), securePublicURL)).leadsTo("/")
}

func TestDashboardKeepsItsClientUntilTheIssuerForgetsIt(t *testing.T) {
	p := &provider{url: "http://localhost"}
	withBrowser(t, func(b *browser) {
		for range 3 {
			b.signInAtIssuer()
			time.Sleep(2 * time.Hour)
		}
		if got := p.registrations.Load(); got != 1 {
			b.t.Errorf("the dashboard registered %d times, want once", got)
		}
		p.restart(b.t)
		b.signInAtIssuer()
	}, p.asIssuer(t))
}

func TestDashboardSignsInAtEntraAndCognito(t *testing.T) {
	for name, p := range map[string]*provider{
		"Entra": {
			url:      "http://localhost/tenant/v2.0",
			metadata: map[string]any{},
			refuses:  []string{"resource=", "prompt="},
		},
		"Cognito": {
			url:      "http://localhost/pool",
			metadata: map[string]any{"scopes_supported": []string{"openid", "email"}},
			refuses:  []string{"offline_access"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			p.metadata["code_challenge_methods_supported"] = nil
			p.metadata["registration_endpoint"] = nil
			asIssuer := p.asIssuer(t)
			registered := p.ask(t.Context(), http.MethodPost, p.url+"/register", `{"redirect_uris":["`+securePublicURL+`/login/callback"]}`)
			clientID, _ := registered["client_id"].(string)
			withBrowser(t, func(b *browser) {
				b.signInAtIssuer()
				time.Sleep(2 * time.Hour)
				b.get("/").has(http.StatusOK, "Sign out")
			}, asIssuer, install.Set(func(c *config.Config) {
				c.OAuth.ClientID = clientID
				c.OAuth.Scopes = append(c.OAuth.Scopes, "api://tollgate/access")
				c.OAuth.ExtraAudiences = map[string][]string{"/api": {clientID}}
			}))
		})
	}
}
