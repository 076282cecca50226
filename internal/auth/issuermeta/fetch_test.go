package issuermeta_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
)

const (
	oauth  = "/.well-known/oauth-authorization-server"
	openID = "/.well-known/openid-configuration"
)

// publish serves each document at its path, with ORIGIN replaced by the server's URL.
func publish(t *testing.T, documents map[string]string) *httptest.Server {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		document, ok := documents[r.URL.Path]
		if !ok {
			http.NotFound(w, r)
			return
		}
		// The client hangs up on an oversized document.
		_, _ = io.WriteString(w, strings.ReplaceAll(document, "ORIGIN", "http://"+r.Host))
	}))
	t.Cleanup(server.Close)
	return server
}

func TestMetadataIsFoundWhereverTheIssuerKeepsIt(t *testing.T) {
	for name, tc := range map[string]struct{ asked, location, spelled string }{
		"RFC 8414":             {"", oauth, ""},
		"OpenID":               {"", openID, ""},
		"RFC 8414 inserted":    {"/realms/a", oauth + "/realms/a", "/realms/a"},
		"RFC 8414 appended":    {"/realms/a", "/realms/a" + oauth, "/realms/a"},
		"OpenID inserted":      {"/realms/a", openID + "/realms/a", "/realms/a"},
		"OpenID appended":      {"/realms/a", "/realms/a" + openID, "/realms/a"},
		"server adds a slash":  {"", openID, "/"},
		"server drops a slash": {"/realms/a/", oauth + "/realms/a", "/realms/a"},
	} {
		t.Run(name, func(t *testing.T) {
			server := publish(t, map[string]string{tc.location: `{"issuer":"ORIGIN` + tc.spelled + `"}`})
			meta, err := issuermeta.Fetch(t.Context(), server.Client(), server.URL+tc.asked)
			if want := server.URL + tc.spelled; err != nil || meta.Issuer != want {
				t.Errorf("issuer = %q, %v; want %q", meta.Issuer, err, want)
			}
		})
	}
}

func TestUselessDocumentIsPassedOver(t *testing.T) {
	for name, document := range map[string]string{
		"empty object": `{}`,
		"HTML":         `<!doctype html><title>Sign in</title>`,
		"oversized":    `{"issuer":"ORIGIN","jwks_uri":"` + strings.Repeat("x", 1<<20) + `"}`,
	} {
		t.Run(name, func(t *testing.T) {
			server := publish(t, map[string]string{oauth: document, openID: `{"issuer":"ORIGIN","jwks_uri":"keys"}`})
			meta, err := issuermeta.Fetch(t.Context(), server.Client(), server.URL)
			if err != nil || meta.JWKSURI != "keys" {
				t.Errorf("jwks_uri = %.20q, %v; want the OpenID document's", meta.JWKSURI, err)
			}
		})
	}
}

func TestGapsAreFilledOnlyFromDocumentsOfTheSameIssuer(t *testing.T) {
	server := publish(t, map[string]string{
		oauth + "/a":  `{"issuer":"ORIGIN/a","jwks_uri":"first","code_challenge_methods_supported":["S256"]}`,
		openID + "/a": `{"issuer":"ORIGIN/b","userinfo_endpoint":"foreign"}`,
		"/a" + openID: `{"issuer":"ORIGIN/a/","jwks_uri":"last","userinfo_endpoint":"own"}`,
	})
	got, err := issuermeta.Fetch(t.Context(), server.Client(), server.URL+"/a")
	want := issuermeta.Metadata{
		Issuer:                        server.URL + "/a",
		JWKSURI:                       "first",
		UserinfoEndpoint:              "own",
		CodeChallengeMethodsSupported: []string{"S256"},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestIssuerMismatchShowsBothNames(t *testing.T) {
	server := publish(t, map[string]string{oauth: `{"issuer":"ORIGIN/other"}`, openID: `{"issuer":"ORIGIN"}`})
	_, err := issuermeta.Fetch(t.Context(), server.Client(), server.URL)
	if !errors.Is(err, issuermeta.ErrIssuerMismatch) {
		t.Fatalf("err = %v, want a mismatch", err)
	}
	wantMention(t, err, `"`+server.URL+`"`, `"`+server.URL+`/other"`)
}

func TestMissingMetadataNamesEveryPlaceTried(t *testing.T) {
	server := publish(t, nil)
	_, err := issuermeta.Fetch(t.Context(), server.Client(), server.URL)
	wantMention(t, err, oauth+" answered 404", openID+" answered 404")
}

func TestMalformedIssuerIsRefused(t *testing.T) {
	server := publish(t, nil)
	for _, issuer := range []string{"", server.Listener.Addr().String(), server.URL + "?a=b", server.URL + "#a"} {
		_, err := issuermeta.Fetch(t.Context(), server.Client(), issuer)
		wantMention(t, err, "not an http(s) URL")
	}
}

func TestCancellationIsReportedAsSuch(t *testing.T) {
	server := publish(t, nil)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := issuermeta.Fetch(ctx, server.Client(), server.URL); !errors.Is(err, context.Canceled) {
		t.Errorf("err = %v, want context.Canceled", err)
	}
}

func wantMention(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("err = %v, want it to mention %s", err, part)
		}
	}
}
