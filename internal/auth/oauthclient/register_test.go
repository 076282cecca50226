package oauthclient_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
)

func TestApplicationTypeFollowsTheRedirectURI(t *testing.T) {
	s := newSite(t)
	requests := s.record(t, "/register", `{"client_id":"c1"}`)
	issuer := issuermeta.Metadata{RegistrationEndpoint: s.url + "/register"}
	for uri, want := range map[string]string{"http://127.0.0.1:9/cb": "native", "http://localhost/cb": "native", "https://app.example/cb": "web"} {
		app, err := oauthclient.Register(t.Context(), s.client, issuer, oauthclient.App{RedirectURI: uri})
		if err != nil || app.ID != "c1" {
			t.Fatalf("%s: got %+v, %v; want the client id c1", uri, app, err)
		}
		if sent := receive(t, requests).body; !strings.Contains(sent, `"application_type":"`+want+`"`) {
			t.Errorf("sent %s, want a %s app", sent, want)
		}
	}
}

func TestGivenClientIDNeedsNoRegistration(t *testing.T) {
	issuer := issuermeta.Metadata{TokenEndpointAuthMethodsSupported: []string{"client_secret_post"}}
	got, err := oauthclient.Register(t.Context(), newSite(t).client, issuer, oauthclient.App{ID: "mine", Secret: "s"})
	if want := (oauthclient.App{ID: "mine", Secret: "s", AuthMethod: "client_secret_post"}); err != nil || got != want {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestFailedRegistrationSaysWhy(t *testing.T) {
	s := newSite(t)
	s.answer("/refuses", http.StatusBadRequest, `{"error":"invalid_redirect_uri","error_description":"https only"}`)
	s.answer("/empty", http.StatusCreated, `{}`)
	for endpoint, want := range map[string]string{
		"":                 "give the client id",
		s.url + "/refuses": `"invalid_redirect_uri": "https only"`,
		s.url + "/empty":   "no client_id",
	} {
		_, err := oauthclient.Register(t.Context(), s.client, issuermeta.Metadata{RegistrationEndpoint: endpoint}, oauthclient.App{})
		wantError(t, err, want)
	}
}

func TestClientAuthenticatesAsItsIssuerSays(t *testing.T) {
	const post, basic = "client_secret_post", "client_secret_basic"
	for name, tc := range map[string]struct {
		listed             []string
		registered, method string
	}{
		"as registered":        {[]string{basic, post}, post, post},
		"nothing is said":      {nil, "", basic},
		"against the metadata": {[]string{post}, basic, post},
		"a secret with no use": {[]string{"none", basic}, "none", "none"},
	} {
		s := newSite(t)
		s.answer("/register", http.StatusCreated,
			`{"client_id":"c","client_secret":"s","client_id_issued_at":1.5,"token_endpoint_auth_method":"`+tc.registered+`"}`)
		issuer := issuermeta.Metadata{RegistrationEndpoint: s.url + "/register", TokenEndpointAuthMethodsSupported: tc.listed}
		app, err := oauthclient.Register(t.Context(), s.client, issuer, oauthclient.App{})
		if err != nil || app.AuthMethod != tc.method || (app.Secret == "") != (tc.method == "none") {
			t.Errorf("%s: got %+v, %v; want %s, and a secret only if that sends one", name, app, err, tc.method)
		}
	}
}

func TestScopesAreRegisteredUnlessTheIssuerRefusesThem(t *testing.T) {
	s := newSite(t)
	s.HandleFunc("/register", func(w http.ResponseWriter, r *http.Request) {
		var asked struct{ Scope string }
		if err := json.NewDecoder(r.Body).Decode(&asked); err != nil || asked.Scope == "openid" {
			s.write(w, http.StatusForbidden, `{"error":"insufficient_scope"}`)
			return
		}
		s.write(w, http.StatusCreated, `{"client_id":"for:`+asked.Scope+`"}`)
	})
	issuer := issuermeta.Metadata{RegistrationEndpoint: s.url + "/register"}
	for scope, want := range map[string]string{"read": "for:read", "openid": "for:"} {
		if app, err := oauthclient.Register(t.Context(), s.client, issuer, oauthclient.App{Scope: scope}); app.ID != want {
			t.Errorf("got %+v, %v; want the client %s", app, err, want)
		}
	}
}
