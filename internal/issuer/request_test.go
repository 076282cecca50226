package issuer_test

import (
	"bytes"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/issuer"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
)

func TestBadRequestGoesBackToTheClientWithStateAndIssuer(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.client.RedirectURI = "http://127.0.0.1:9/callback" // It has registered another port.
		for _, tt := range []struct{ name, value, want string }{
			{"code_challenge_method", "plain", "invalid_request"},
			{"code_challenge_method", "s256", "invalid_request"},
			{"code_challenge_method", "", "invalid_request"},
			{"code_challenge", "", "invalid_request"},
			{"code_challenge", "short", "invalid_request"},
			{"response_type", "token", "unsupported_response_type"},
			{"response_mode", "fragment", "invalid_request"},
			{"prompt", "none", "interaction_required"},
			{"resource", "https://other.example/mcp", "invalid_target"},
			{"resource", install.URL + "/ws/missing", "invalid_target"},
			{"resource", install.URL + "/mcp#part", "invalid_target"},
		} {
			answer := s.Browser().Open(s.client.AuthorizeURL(tt.name, tt.value)).Answer()
			if answer.Get("error") != tt.want || answer.Get("state") != "the state" || answer.Get("iss") != install.URL {
				t.Errorf("%+v: got %v", tt, answer)
			}
		}
		twice := s.client.AuthorizeURL("resource", install.URL+"/mcp") + "&resource=" + install.URL + "/api"
		if answer := s.Browser().Open(twice).Answer(); answer.Get("error") != "invalid_target" {
			t.Errorf("two resources: got %v", answer)
		}
	})
}

func TestBrowserIsNeverSentToAnUncheckedSiteByItself(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		site := signin.NewClient(t, s.Network, install.URL)
		site.RedirectURI = "https://app.example/cb"
		for location, want := range map[string]string{
			s.client.AuthorizeURL("client_id", "forgotten"):                "add it again",
			s.client.AuthorizeURL("redirect_uri", "https://evil.example/"): "has not registered",
			s.client.AuthorizeURL() + "&redirect_uri=https://evil.example": "given twice",
			site.Registered("Site").AuthorizeURL("response_type", "token"): "Go back to app.example",
		} {
			if page := s.Browser().Open(location).Shows(want); page.Status != http.StatusBadRequest {
				t.Errorf("%s: got %d, want a page with 400", location, page.Status)
			}
		}
	})
}

func TestTokenOpensOnlyTheResourceThatWasAllowed(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Workspace(s.ana.Caller, "Team")
		for asked, want := range map[string]string{
			"":                             "/mcp",
			"HTTP://Tollgate.TEST:80/mcp/": "/mcp",
			install.URL:                    "/mcp",
			install.URL + "/ws/team":       "/ws/team",
			install.URL + "/api":           "/api",
		} {
			tokens := s.connect("resource", asked)
			s.refused("another resource", s.client.Refresh(tokens.RefreshToken, "resource", install.URL+"/ws/default"), "invalid_target")
			tokens = s.client.Refresh(tokens.RefreshToken)
			for _, path := range []string{"/mcp", "/ws/team", "/api"} {
				res, _ := auth.ResourceAt(path)
				if _, err := s.Gate.Admit(t.Context(), tokens.AccessToken, res); (err == nil) != (path == want) {
					t.Errorf("asked for %q, at %s: got %v", asked, path, err)
				}
			}
		}
	})
}

func TestAnyScopeGetsARefreshToken(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		for want, asked := range map[string]string{"access": "", "access offline_access": " openid admin offline_access"} {
			tokens := s.connect("scope", asked, "prompt", "consent")
			if tokens.Scope != want || tokens.RefreshToken == "" || tokens.ExpiresIn != 3600 {
				t.Errorf("asked for %q: got %+v", asked, tokens)
			}
		}
		metadata, err := s.Gate.Metadata(t.Context(), "/mcp")
		if err != nil || slices.Contains(metadata.ScopesSupported, "offline_access") || metadata.AuthorizationServers[0] != install.URL {
			t.Errorf("the resource's metadata is %+v, %v", metadata, err)
		}
	})
}

func TestAnyPageMayCallTheEndpointsButNotReadThePages(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.client.Header.Set("Origin", "https://app.example")
		for _, path := range []string{issuer.RegisterPath, issuer.TokenPath, issuer.RevokePath} {
			if got := s.client.Send(path, "").Header.Get("Access-Control-Allow-Origin"); got != "https://app.example" {
				t.Errorf("%s allows the origin %q", path, got)
			}
		}
		browser := s.Browser()
		browser.Header.Set("Origin", "http://localhost:3000")
		if got := browser.Open(s.client.AuthorizeURL()).Shows("Sign in").Reply.Get("Access-Control-Allow-Origin"); got != "" {
			t.Errorf("the page allows the origin %q", got)
		}
	})
}

func FuzzEndpoints(f *testing.F) {
	tollgate := install.Start(f, install.WithBuiltinIssuer)
	client := tollgate.OAuthClient()
	_, query, _ := strings.Cut(client.AuthorizeURL("resource", install.URL+"/mcp"), "?")
	browser := tollgate.Browser().Open(client.AuthorizeURL())
	flow := browser.Form("Email me a code").Get("flow")
	for _, form := range []string{"do=mail&email=a@b.example", "do=code&code=1", "do=key&key=%00", "do=provider", "do=allow", "do=switch"} {
		f.Add("flow=FLOW&" + form)
	}
	f.Add(query)
	f.Add("grant_type=refresh_token&refresh_token=tgr_a.-1.%00&token=a.b.c&client_id=" + client.ID)
	f.Add("grant_type=authorization_code&code=%ff&client_assertion=e30.e30.&client_assertion_type=urn:ietf:params:oauth:client-assertion-type:jwt-bearer")
	f.Add("flow=AAAA&do=allow&state=%00;")
	f.Add(`{"redirect_uris":[null]}`)
	f.Fuzz(func(t *testing.T, input string) {
		input = strings.Replace(input, "FLOW", flow, 1)
		for _, route := range []string{
			"GET /oauth/authorize", "GET /oauth/sign-in", "GET /oauth/waiting", "GET /oauth/callback/google",
			"POST /oauth/sign-in", "POST /oauth/token", "POST /oauth/revoke", "POST /oauth/register",
		} {
			method, path, _ := strings.Cut(route, " ")
			request, _ := http.NewRequestWithContext(t.Context(), method, install.URL+path, strings.NewReader(input))
			request.URL.RawQuery = strings.Map(func(r rune) rune { return min(max(r, '!'), '~') }, input[:min(len(input), 8000)])
			request.Header.Set("Cookie", strings.Split(browser.Reply.Get("Set-Cookie"), ";")[0])
			response, err := tollgate.Network.RoundTrip(request)
			if err != nil {
				t.Fatalf("%s: %v", route, err)
			}
			body, _ := io.ReadAll(response.Body)
			_ = response.Body.Close()
			gives := bytes.Contains(body, []byte(`"access_token":`)) || strings.Contains(response.Header.Get("Location"), "?code=")
			cannotFetch := bytes.Contains(body, []byte("to fetch the client"))
			if gives || (response.StatusCode >= http.StatusInternalServerError && !cannotFetch) {
				t.Errorf("%s: got %d: %s", route, response.StatusCode, body)
			}
		}
	})
}
