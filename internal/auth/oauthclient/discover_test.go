package oauthclient_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
)

func describing(resource string) string {
	return `{"resource":"` + resource + `","authorization_servers":["ORIGIN/as"],"scopes_supported":["email"]}`
}

func TestBearerChallengeIsFoundAmongOthers(t *testing.T) {
	for name, headers := range map[string][]string{
		"alone":            {`Bearer resource_metadata="m", scope="a b"`},
		"after another":    {`Basic realm="x, y", bearer scope="a b", resource_metadata="m"`},
		"with no commas":   {`Bearer error="invalid_token" resource_metadata=m scope="a b"`},
		"after a bad line": {`Basic realm="x`, `Bearer resource_metadata="m", scope="a b"`},
	} {
		got := oauthclient.ReadChallenge(&http.Response{StatusCode: http.StatusUnauthorized, Header: http.Header{"Www-Authenticate": headers}})
		if got.Status != http.StatusUnauthorized || got.MetadataURL != "m" || !slices.Equal(got.Scopes, []string{"a", "b"}) {
			t.Errorf("%s: got %+v, want 401, the metadata at m, and the scopes a and b", name, got)
		}
	}
}

func TestResourceMetadataIsFoundByChallengeOrWellKnownPath(t *testing.T) {
	for name, tc := range map[string]struct{ pointer, location, resource string }{
		"challenge":           {"ORIGIN/elsewhere", "/elsewhere", "ORIGIN/mcp"},
		"path":                {"", wellKnown + "/mcp", "ORIGIN/mcp"},
		"final slash":         {"", wellKnown + "/mcp", "ORIGIN/mcp/"},
		"root":                {"", wellKnown, "ORIGIN/mcp"},
		"root for the origin": {"ORIGIN" + wellKnown, wellKnown, "ORIGIN"},
	} {
		s := newSite(t)
		s.answer(tc.location, http.StatusOK, describing(tc.resource))
		got, err := oauthclient.FetchResource(t.Context(), s.client, s.url+"/mcp", oauthclient.Challenge{MetadataURL: s.expand(tc.pointer)})
		if err != nil || got.URL != s.expand(tc.resource) || got.MetadataURL != s.url+tc.location || !slices.Equal(got.Scopes, []string{"email"}) {
			t.Errorf("%s: got %+v, %v; want %s from %s, with the scope email", name, got, err, tc.resource, tc.location)
		}
	}
}

func TestChallengeScopesOutrankTheMetadata(t *testing.T) {
	s := newSite(t)
	s.answer(wellKnown, http.StatusOK, describing("ORIGIN"))
	got, err := oauthclient.FetchResource(t.Context(), s.client, s.url, oauthclient.Challenge{Scopes: []string{"files"}})
	if err != nil || !slices.Equal(got.Scopes, []string{"files"}) {
		t.Errorf("scopes = %v, %v; want the challenge's, files", got.Scopes, err)
	}
}

func TestUnfitResourceMetadataIsRefused(t *testing.T) {
	for name, tc := range map[string]struct{ document, want string }{
		"another resource": {describing("ORIGIN/api"), `describes "ORIGIN/api", not "ORIGIN/mcp"`},
		"half a segment":   {describing("ORIGIN/mc"), `describes "ORIGIN/mc", not "ORIGIN/mcp"`},
		"a part of it":     {describing("ORIGIN/mcp/a"), `describes "ORIGIN/mcp/a", not "ORIGIN/mcp"`},
		"another host":     {describing("https://other.example/mcp"), `describes "https://other.example/mcp"`},
		"oversized":        {describing(strings.Repeat("x", 1<<20)), "at most 1 MiB"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			s.answer(wellKnown+"/mcp", http.StatusOK, tc.document)
			_, _, err := oauthclient.Discover(t.Context(), s.client, s.url+"/mcp")
			wantError(t, err, s.expand(tc.want))
		})
	}
}

func TestUnsafeIssuerIsRefused(t *testing.T) {
	for want, fields := range map[string]string{
		"MCP requires S256":        `"authorization_endpoint":"ORIGIN/a","token_endpoint":"ORIGIN/t","code_challenge_methods_supported":["plain"]`,
		`authorization_endpoint "`: `"authorization_endpoint":"app://open","token_endpoint":"ORIGIN/t"`,
		`token_endpoint "`:         `"authorization_endpoint":"ORIGIN/a","token_endpoint":"http://login.example/t"`,
	} {
		s := newSite(t)
		s.answer("/.well-known/openid-configuration", http.StatusOK, `{"issuer":"ORIGIN",`+fields+`}`)
		_, err := oauthclient.FetchIssuer(t.Context(), s.client, s.url)
		wantError(t, err, want)
	}
}
