package oauthclient_test

import (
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
