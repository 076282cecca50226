package oauthclient_test

import (
	"net/url"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
)

func TestEachProviderIsAskedInItsOwnWay(t *testing.T) {
	const resource = "https://mcp.example/api"
	s256 := []string{"S256"}
	entra := issuermeta.Metadata{Issuer: "https://login.example/t/v2.0", ScopesSupported: []string{"offline_access"}}
	google := issuermeta.Metadata{
		AuthorizationEndpoint:         "https://accounts.google.com/o/oauth2/v2/auth",
		CodeChallengeMethodsSupported: s256,
	}
	type asked struct{ scope, resource, prompt, accessType string }
	for name, tc := range map[string]struct {
		issuer issuermeta.Metadata
		scopes []string
		want   asked
	}{
		"Google":              {google, []string{"drive", "offline_access"}, asked{"drive", resource, "consent", "offline"}},
		"Entra, another API":  {entra, []string{"api://id/use"}, asked{scope: "api://id/use offline_access"}},
		"Entra, the same API": {entra, []string{resource + "/use"}, asked{scope: resource + "/use offline_access", resource: resource}},
		"Cognito": {
			issuermeta.Metadata{ScopesSupported: []string{"openid", "email"}},
			[]string{"openid", "offline_access"},
			asked{scope: "openid", resource: resource},
		},
		"one that lists too few scopes": {
			issuermeta.Metadata{ScopesSupported: []string{"openid"}, CodeChallengeMethodsSupported: s256},
			[]string{"offline_access"},
			asked{scope: "offline_access", resource: resource, prompt: "consent"},
		},
		"one with default scopes": {
			issuermeta.Metadata{ScopesSupported: []string{"read", "offline_access"}}, nil, asked{resource: resource},
		},
	} {
		attempt := oauthclient.Begin(oauthclient.Resource{URL: resource, Scopes: tc.scopes}, tc.issuer, oauthclient.App{})
		query := parseQuery(t, attempt.Offline().URL())
		got := asked{query.Get("scope"), query.Get("resource"), query.Get("prompt"), query.Get("access_type")}
		if got != tc.want {
			t.Errorf("%s: got %+v, want %+v", name, got, tc.want)
		}
	}
}

func TestEntraIsToldTheScopesAndNoResourceAtARefresh(t *testing.T) {
	s := newSite(t)
	requests := s.record(t, "/token", `{"access_token":"a","refresh_token":"r"}`)
	entra := issuermeta.Metadata{Issuer: s.url + "/t/v2.0", TokenEndpoint: s.url + "/token"}
	attempt := oauthclient.Begin(oauthclient.Resource{URL: s.url, Scopes: []string{"api://id/use"}}, entra, oauthclient.App{})
	held, err := attempt.Packed().Exchange(t.Context(), s.client, url.Values{"state": {attempt.State}, "code": {"c"}})
	if err != nil || parseQuery(t, receive(t, requests).body).Has("resource") {
		t.Fatalf("got %v, want an exchange with no resource", err)
	}
	_, err = throughJSON(t, held).Refresh(t.Context(), s.client)
	if sent := parseQuery(t, receive(t, requests).body); err != nil || sent.Has("resource") || sent.Get("scope") != "api://id/use" {
		t.Errorf("sent %v, and got %v; want the scope and no resource", sent, err)
	}
}
