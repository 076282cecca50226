package fakeissuer

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
)

func TestSignInPageSaysWhoAsksAndThatItIsFake(t *testing.T) {
	f := newFixture(t)
	body := f.get(f.authorizeURL(nil)).Body.String()
	for _, want := range []string{"&lt;Editor&gt;", resource, `name="email"`, "This is a test", "checks no password", "</html>"} {
		if !strings.Contains(body, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}

func TestBadEmailShowsTheFormAgain(t *testing.T) {
	f := newFixture(t)
	for _, email := range []string{"", "ana", "Ana <ana@example.com>"} {
		reply := f.post(f.authorizeURL(nil), url.Values{"email": {email}})
		if reply.Code != http.StatusBadRequest || !strings.Contains(reply.Body.String(), "Enter an email address") {
			t.Errorf("%q: got %d, want the form with a hint", email, reply.Code)
		}
	}
}

func TestOnlyARegisteredRedirectURIIsAnswered(t *testing.T) {
	f := newFixture(t)
	for name, tc := range map[string]struct {
		changes url.Values
		want    string
	}{
		"as registered":         {nil, callback},
		"left out":              {url.Values{"redirect_uri": nil}, callback},
		"another loopback port": {url.Values{"redirect_uri": {"http://127.0.0.1:9/callback"}}, "http://127.0.0.1:9/callback"},
		"another path":          {url.Values{"redirect_uri": {callback + "/x"}}, ""},
		"another host":          {url.Values{"redirect_uri": {"http://app.example:7000/callback"}}, ""},
		"unknown client":        {url.Values{"client_id": {"nobody"}}, ""},
		"oversized query":       {url.Values{"nonce": {strings.Repeat("x", maxRequestBytes)}}, ""},
	} {
		reply := f.post(f.authorizeURL(tc.changes), url.Values{"email": {ana}})
		if got, _, _ := strings.Cut(reply.Header().Get("Location"), "?"); got != tc.want {
			t.Errorf("%s: sent to %q, want %q", name, got, tc.want)
		}
	}
}

func TestRedirectKeepsItsQueryAndGainsStateAndIss(t *testing.T) {
	f := newFixture(t)
	const uri = "cursor://editor/cb?window=2"
	f.clientID = decode[client](t, f.register(uri), http.StatusCreated).ID
	got := f.signIn(ana, url.Values{"redirect_uri": {uri}})
	if got.Get("window") != "2" || got.Get("state") != "xyz" || got.Get("iss") != issuerURL || got.Get("code") == "" {
		t.Errorf("answer = %v, want the client's own query, its state, iss and a code", got)
	}
}

func TestFaultyRequestIsSentBackWithNoCode(t *testing.T) {
	f := newFixture(t)
	for name, tc := range map[string]struct {
		changes url.Values
		want    string
	}{
		"no PKCE":           {url.Values{"code_challenge": nil}, "invalid_request"},
		"plain PKCE":        {url.Values{"code_challenge_method": {"plain"}}, "invalid_request"},
		"implicit flow":     {url.Values{"response_type": {"token"}}, "unsupported_response_type"},
		"relative resource": {url.Values{"resource": {"/mcp"}}, "invalid_target"},
		"silent sign-in":    {url.Values{"prompt": {"none"}}, "login_required"},
	} {
		got := f.signIn(ana, tc.changes)
		if got.Get("error") != tc.want || got.Has("code") || got.Get("iss") != issuerURL {
			t.Errorf("%s: answer = %v, want %s", name, got, tc.want)
		}
	}
}
