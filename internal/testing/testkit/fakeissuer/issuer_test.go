package fakeissuer

import (
	"net/http"
	"strings"
	"testing"
)

func TestMetadataIsServedAtEveryWellKnownPlace(t *testing.T) {
	f := newFixture(t)
	for _, name := range []string{"/.well-known/oauth-authorization-server", "/.well-known/openid-configuration"} {
		for _, location := range []string{issuerURL + name, origin + name + "/realms/demo"} {
			got := decode[document](t, f.get(location), http.StatusOK)
			if got.Issuer != issuerURL || got.TokenEndpoint != issuerURL+"/token" || !got.IssParameterSupported {
				t.Errorf("%s: got %+v, want the issuer's URL, its token endpoint and a promise of iss", location, got)
			}
		}
	}
}

func TestIssuerKeepsTheSpellingItWasGiven(t *testing.T) {
	for _, spelling := range []string{origin, origin + "/"} {
		s, err := New(Options{URL: spelling})
		if err != nil {
			t.Fatal(err)
		}
		f := &fixture{t: t, issuer: s}
		got := decode[document](t, f.get(origin+"/.well-known/openid-configuration"), http.StatusOK)
		if got.Issuer != spelling || got.JWKSURI != origin+"/jwks.json" {
			t.Errorf("%s: got %+v, want that spelling, and the keys at /jwks.json", spelling, got)
		}
	}
}

func TestMalformedIssuerURLIsRefused(t *testing.T) {
	for _, bad := range []string{"", "login.example", origin + "?a=b"} {
		if _, err := New(Options{URL: bad}); err == nil {
			t.Errorf("New accepted %q", bad)
		}
	}
}

func TestPublishedKeyHasNoPrivatePart(t *testing.T) {
	set := decode[struct{ Keys []struct{ N, D string } }](t, newFixture(t).get(issuerURL+jwksPath), http.StatusOK)
	if len(set.Keys) != 1 || set.Keys[0].N == "" || set.Keys[0].D != "" {
		t.Error("want exactly one key, with a modulus and no private exponent")
	}
}

func TestBrowserClientsMayCallTheAPIAndReadItsErrors(t *testing.T) {
	f := newFixture(t)
	for _, path := range []string{tokenPath, registerPath, userinfoPath} {
		preflight := f.send(http.MethodOptions, issuerURL+path, "", nil)
		if preflight.Code != http.StatusNoContent || !strings.Contains(preflight.Header().Get("Access-Control-Allow-Headers"), "Authorization") {
			t.Errorf("%s: preflight answered %d %v, want 204 that allows Authorization", path, preflight.Code, preflight.Header())
		}
		if got := f.post(issuerURL+path, nil).Header().Get("Access-Control-Allow-Origin"); got != "*" {
			t.Errorf("%s: an error allows origin %q, want *", path, got)
		}
	}
}

func TestOnlySafeRedirectURIsRegister(t *testing.T) {
	f := newFixture(t)
	for uri, want := range map[string]int{
		"http://localhost/cb":      http.StatusCreated,
		"http://[::1]:9/cb":        http.StatusCreated,
		"https://app.example/cb":   http.StatusCreated,
		"cursor://editor/cb":       http.StatusCreated,
		"com.example.app:/cb":      http.StatusCreated,
		"http://app.example/cb":    http.StatusBadRequest,
		"https://app.example/cb#a": http.StatusBadRequest,
		"JavaScript:void(0)":       http.StatusBadRequest,
		"/cb":                      http.StatusBadRequest,
	} {
		if got := f.register(uri); got.Code != want {
			t.Errorf("%s: got %d %s, want %d", uri, got.Code, got.Body, want)
		}
	}
}

func TestRegistrationsCannotFillMemory(t *testing.T) {
	f := newFixture(t)
	wantRefusal(t, f.register(callback+strings.Repeat("x", maxRequestBytes)), "invalid_client_metadata")
	for range maxEntries {
		f.register(callback)
	}
	if got := decode[refusal](t, f.refresh("any"), http.StatusUnauthorized); got.Code != "invalid_client" {
		t.Errorf("the oldest client got %s, want invalid_client", got.Code)
	}
}
