package oauthclient_test

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
)

const refreshToken = "rt-secret"

func (s *site) authorization(app oauthclient.App) oauthclient.Authorization {
	return oauthclient.Authorization{TokenEndpoint: s.url + "/token", App: app, Resource: s.url + "/mcp", Token: oauth2.Token{RefreshToken: refreshToken}}
}

func TestRefreshNamesTheResourceAndAuthenticatesAsRegistered(t *testing.T) {
	for name, tc := range map[string]struct {
		app                       oauthclient.App
		authorization, formSecret string
	}{
		"public": {oauthclient.App{ID: "c"}, "", ""},
		"basic":  {oauthclient.App{ID: "c", Secret: "s", AuthMethod: "client_secret_basic"}, "Basic Yzpz", ""},
		"post":   {oauthclient.App{ID: "c", Secret: "s", AuthMethod: "client_secret_post"}, "", "s"},
	} {
		s := newSite(t)
		requests := s.record(t, "/token", `{"access_token":"new"}`)
		got, err := s.authorization(tc.app).Refresh(t.Context(), s.client)
		if err != nil || got.Token.AccessToken != "new" || got.Token.RefreshToken != refreshToken {
			t.Fatalf("%s: got %+v, %v; want a new access token and the old refresh token", name, got.Token, err)
		}
		sent := receive(t, requests)
		form := parseQuery(t, sent.body)
		if form.Get("resource") != s.url+"/mcp" || form.Get("client_secret") != tc.formSecret || sent.authorization != tc.authorization {
			t.Errorf("%s: sent %+v; want the resource, the header %q and the form's secret %q",
				name, sent, tc.authorization, tc.formSecret)
		}
	}
}

func TestFailedRefreshTellsAnEndFromAnOutageAndHidesTheToken(t *testing.T) {
	for name, tc := range map[string]struct {
		status int
		body   string
		ended  bool
	}{
		"revoked":            {http.StatusBadRequest, `{"error":"invalid_grant","error_description":"bad ` + refreshToken + `"}`, true},
		"GitHub":             {http.StatusOK, `{"error":"bad_refresh_token"}`, true},
		"GitHub, as a form":  {http.StatusOK, `error=bad_refresh_token&error_description=` + refreshToken, true},
		"Slack":              {http.StatusOK, `{"ok":false,"error":"invalid_refresh_token"}`, true},
		"Slack, overloaded":  {http.StatusOK, `{"ok":false,"error":"ratelimited"}`, false},
		"the wrong code":     {http.StatusBadRequest, `{"error":"invalid_request"}`, true},
		"a code of its own":  {http.StatusUnauthorized, `{"error":{"code":"token_expired"}}`, true},
		"no code":            {http.StatusUnprocessableEntity, `{"message":"Unrecognized client_id"}`, true},
		"revoked, with 403":  {http.StatusForbidden, `{"error":"invalid_grant"}`, true},
		"the client may not": {http.StatusBadRequest, `{"error":"unauthorized_client"}`, true},
		"a firewall":         {http.StatusForbidden, `{"error":"blocked"}`, false},
		"a proxy's page":     {http.StatusBadRequest, `<html>Bad request</html>`, false},
		"a page of success":  {http.StatusOK, `<html>Back soon</html>`, false},
		"nothing":            {http.StatusOK, `{}`, false},
		"too many":           {http.StatusTooManyRequests, `{"error":"invalid_request"}`, false},
		"busy":               {http.StatusServiceUnavailable, `{"error":"temporarily_unavailable"}`, false},
		"crashed":            {http.StatusInternalServerError, "panic at " + refreshToken, false},
	} {
		s := newSite(t)
		s.answer("/token", tc.status, tc.body)
		_, err := s.authorization(oauthclient.App{ID: "c"}).Refresh(t.Context(), s.client)
		if err == nil || errors.Is(err, oauthclient.ErrAuthorizationEnded) != tc.ended || strings.Contains(err.Error(), refreshToken) {
			t.Errorf("%s: err = %v; want one that hides the token, and asks for a new sign-in: %t", name, err, tc.ended)
		}
	}
}

func TestAuthorizationWithNoRefreshTokenEnds(t *testing.T) {
	if _, err := (oauthclient.Authorization{}).Refresh(t.Context(), newSite(t).client); !errors.Is(err, oauthclient.ErrAuthorizationEnded) {
		t.Errorf("err = %v, want ErrAuthorizationEnded", err)
	}
}

func TestCredentialsFollowARedirectOnlyWithinTheirOrigin(t *testing.T) {
	s := newSite(t)
	other := newSite(t)
	s.Handle("/token", http.RedirectHandler(other.url+"/token", http.StatusTemporaryRedirect))
	requests := other.record(t, "/token", `{"access_token":"a"}`)
	authorization := s.authorization(oauthclient.App{ID: "c"})
	_, err := authorization.Refresh(t.Context(), &http.Client{})
	wantError(t, err, "307")
	if len(requests) > 0 {
		t.Error("the refresh token was sent on")
	}

	s.Handle("/moved", http.RedirectHandler("/moved/here", http.StatusPermanentRedirect))
	s.answer("POST /moved/here", http.StatusOK, `{"access_token":"a"}`)
	authorization.TokenEndpoint = s.url + "/moved"
	if _, err := authorization.Refresh(t.Context(), s.client); err != nil {
		t.Errorf("within the origin: got %v, want a token", err)
	}
}

func TestTokenIsReadHoweverItIsWritten(t *testing.T) {
	for _, body := range []string{
		`{"access_token":"a","expires_in":3600}`,
		`{"access_token":"a","expires_in":"3600","refresh_token":null,"scope":["x"]}`,
		`{"access_token":"a","expires_in":3599.9,"error":""}`,
		`access_token=a&expires_in=3600&token_type=bearer`,
	} {
		s := newSite(t)
		s.HandleFunc("/token", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, body) }) // As text/plain.
		got, err := s.authorization(oauthclient.App{ID: "c"}).Refresh(t.Context(), s.client)
		life := time.Until(got.Token.Expiry).Round(time.Hour)
		if err != nil || got.Token.AccessToken != "a" || got.Token.RefreshToken != refreshToken || life != time.Hour {
			t.Errorf("%s: got %+v, %v; want the token a for an hour, and the old refresh token", body, got.Token, err)
		}
	}
}

func TestBasicWorksWhetherOrNotTheIssuerDecodesIt(t *testing.T) {
	for _, expected := range []string{"a%2Bb%2F%3D", "a+b/="} {
		s := newSite(t)
		s.HandleFunc("/token", func(w http.ResponseWriter, r *http.Request) {
			if _, secret, _ := r.BasicAuth(); secret != expected {
				s.write(w, http.StatusUnauthorized, `{"error":"invalid_client"}`)
				return
			}
			s.write(w, http.StatusOK, `{"access_token":"a"}`)
		})
		if _, err := s.authorization(oauthclient.App{ID: "c", Secret: "a+b/="}).Refresh(t.Context(), s.client); err != nil {
			t.Errorf("an issuer that expects %s: got %v, want a token", expected, err)
		}
	}
}

func TestAuthorizationOfAnEarlierReleaseIsRenewedAndRevoked(t *testing.T) {
	const stored = `{"issuer":"ORIGIN","token_endpoint":"ORIGIN/token","resource":"ORIGIN/mcp",
		"app":{"name":"Tollgate","redirect_uri":"ORIGIN/back","id":"c","secret":"s","auth_method":"client_secret_basic"},
		"token":{"access_token":"old","token_type":"Bearer","refresh_token":"r","expiry":"2026-01-01T00:00:00Z","expires_in":60}}`
	s := newSite(t)
	s.answer("/token", http.StatusOK, `{"access_token":"new"}`)
	s.answer(oauthMetadata, http.StatusOK, `{"issuer":"ORIGIN","revocation_endpoint":"ORIGIN/revoke"}`)
	revoked := make(chan string, 2)
	s.HandleFunc("/revoke", func(_ http.ResponseWriter, r *http.Request) {
		revoked <- r.Header.Get("Authorization") + " " + r.PostFormValue("token_type_hint") + " " + r.PostFormValue("token")
	})

	var old oauthclient.Authorization
	decodeErr := json.Unmarshal([]byte(s.expand(stored)), &old)
	renewed, refreshErr := old.Refresh(t.Context(), s.client)
	if err := errors.Join(decodeErr, refreshErr, renewed.Revoke(t.Context(), s.client)); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"Basic Yzpz refresh_token r", "Basic Yzpz access_token new"} {
		if got := receive(t, revoked); got != want {
			t.Errorf("the issuer got %q, want %q", got, want)
		}
	}
}

func TestTokensAreNotRevokedAtAnotherHost(t *testing.T) {
	other := newSite(t)
	requests := other.record(t, "/revoke", "")
	authorization := newSite(t).authorization(oauthclient.App{ID: "c", Secret: "s"})
	authorization.RevocationEndpoint = other.url + "/revoke"
	if err := authorization.Revoke(t.Context(), other.client); err != nil || len(requests) > 0 {
		t.Errorf("got %v after %d requests, want no error and none", err, len(requests))
	}
}
