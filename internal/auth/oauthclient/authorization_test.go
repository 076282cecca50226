package oauthclient_test

import (
	"errors"
	"net/http"
	"strings"
	"testing"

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
		"revoked": {http.StatusBadRequest, `{"error":"invalid_grant","error_description":"bad ` + refreshToken + `"}`, true},
		"busy":    {http.StatusServiceUnavailable, `{"error":"temporarily_unavailable"}`, false},
		"crashed": {http.StatusInternalServerError, "panic at " + refreshToken, false},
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

func TestCredentialsDoNotFollowARedirect(t *testing.T) {
	s := newSite(t)
	s.Handle("/token", http.RedirectHandler("/elsewhere", http.StatusTemporaryRedirect))
	requests := s.record(t, "/elsewhere", `{"access_token":"a"}`)
	_, err := s.authorization(oauthclient.App{ID: "c"}).Refresh(t.Context(), s.client)
	wantError(t, err, "307")
	if len(requests) > 0 {
		t.Error("the refresh token was sent on")
	}
}
