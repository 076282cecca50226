package oauthclient_test

import (
	"encoding/json"
	"net/url"
	"strings"
	"testing"

	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
)

func (s *site) begin() oauthclient.Attempt {
	return oauthclient.Begin(
		oauthclient.Resource{URL: s.url + "/mcp", Scopes: []string{"email"}},
		issuermeta.Metadata{Issuer: s.url, AuthorizationEndpoint: s.url + "/authorize", TokenEndpoint: s.url + "/token"},
		oauthclient.App{ID: "c1", RedirectURI: s.url + "/callback"},
	)
}

func parseQuery(t *testing.T, text string) url.Values {
	t.Helper()
	query, err := url.ParseQuery(text[strings.Index(text, "?")+1:])
	if err != nil {
		t.Fatal(err)
	}
	return query
}

func TestAuthorizationURLCarriesPKCEStateAndResource(t *testing.T) {
	attempt := newSite(t).begin()
	query := parseQuery(t, attempt.URL())
	for key, want := range map[string]string{
		"code_challenge":        oauth2.S256ChallengeFromVerifier(attempt.Verifier),
		"code_challenge_method": "S256",
		"state":                 attempt.State,
		"resource":              attempt.Resource,
	} {
		if got := query.Get(key); got != want || got == "" {
			t.Errorf("%s = %q, want %q", key, got, want)
		}
	}
}

func TestOfflineAccessIsAskedWithConsentAndOnlyWhereKnown(t *testing.T) {
	for known, want := range map[string]struct{ scope, prompt string }{
		"openid":         {"email", ""},
		"offline_access": {"email offline_access", "consent"},
	} {
		attempt := newSite(t).begin()
		attempt.Issuer.ScopesSupported = []string{known}
		query := parseQuery(t, attempt.Offline().Offline().URL())
		if query.Get("scope") != want.scope || query.Get("prompt") != want.prompt {
			t.Errorf("issuer knows %s: got %v, want %+v", known, query, want)
		}
	}
}

func TestDoubtfulResponseNeverReachesTheTokenEndpoint(t *testing.T) {
	for name, tc := range map[string]struct {
		promisesIss bool
		query, want string
	}{
		"wrong state":          {false, "code=c&state=other", "another sign-in"},
		"no state":             {false, "code=c", "another sign-in"},
		"promised iss missing": {true, "code=c&state=STATE", `its iss is ""`},
		"iss with a slash":     {false, "code=c&state=STATE&iss=ORIGIN/", `its iss is "ORIGIN/"`},
		"foreign error":        {false, "error=access_denied&state=STATE&iss=other", `its iss is "other"`},
		"own error":            {true, "error=access_denied&state=STATE&iss=ORIGIN", "access_denied"},
		"no code":              {false, "state=STATE", "no code"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			requests := s.record(t, "/token", `{"access_token":"a"}`)
			attempt := s.begin()
			attempt.Issuer.IssParameterSupported = tc.promisesIss
			_, err := attempt.Exchange(t.Context(), s.client, parseQuery(t, strings.ReplaceAll(s.expand(tc.query), "STATE", attempt.State)))
			wantError(t, err, s.expand(tc.want))
			if len(requests) > 0 {
				t.Error("the code was sent")
			}
		})
	}
}

func TestStoredAttemptExchangesWithVerifierAndResource(t *testing.T) {
	s := newSite(t)
	requests := s.record(t, "/token", `{"access_token":"a"}`)
	attempt := s.begin()
	authorization, err := throughJSON(t, attempt).Exchange(t.Context(), s.client, url.Values{"state": {attempt.State}, "code": {"c"}})
	if err != nil || authorization.Token.AccessToken != "a" {
		t.Fatalf("got %+v, %v; want the access token a", authorization, err)
	}
	if sent := parseQuery(t, receive(t, requests).body); sent.Get("code_verifier") != attempt.Verifier || sent.Get("resource") != attempt.Resource {
		t.Errorf("sent %v, want the attempt's verifier and resource", sent)
	}
}

func throughJSON[T any](t *testing.T, value T) T {
	t.Helper()
	stored, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	var restored T
	if err := json.Unmarshal(stored, &restored); err != nil {
		t.Fatal(err)
	}
	return restored
}
