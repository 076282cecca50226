package auth

import (
	"net/http"
	"strings"
	"testing"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jws"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	ana       = "ana@example.com"
	bo        = "bo@example.com"
	appEmail  = "urn:app:email"
	userinfo  = "/realms/main/me"
	discovery = "/realms/main/.well-known/openid-configuration"
)

// says is userinfo's answer about the usual subject.
func says(email, verified any) edits {
	return edits{"sub": "user_1", "email": email, "email_verified": verified}
}

func requiringVerified(o *Options) { o.OAuth.RequireVerifiedEmail = true }

func (f *fixture) setUserinfo(answer edits) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.userinfo = answer
}

// override has a path answer with this status and body.
func (f *fixture) override(path string, status int, body string) (undo func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.overrides[path] = func(w http.ResponseWriter) {
		w.WriteHeader(status)
		_, _ = w.Write([]byte(body))
	}
	return func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		delete(f.overrides, path)
	}
}

func (f *fixture) expectAsked(want int) {
	f.t.Helper()
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.asked != want {
		f.t.Fatalf("userinfo was asked %d times, want %d", f.asked, want)
	}
}

func (f *fixture) expectBound(want bool) {
	f.t.Helper()
	account, _ := f.Store.AccountByEmail(f.t.Context(), ana)
	if bound := account.Subject != ""; bound != want {
		f.t.Fatalf("the account is bound: %t, want %t", bound, want)
	}
}

// unbind leaves Ana's account as an unbind, an invitation or a key does, and returns the epoch after it.
func (f *fixture) unbind() store.Epoch {
	f.t.Helper()
	ctx := f.t.Context()
	err := f.Store.Write(ctx, func(tx store.Tx) error {
		return tx.BindAccount(ctx, must(tx.EnsureAccount(ctx, ana, f.clock.Now())).ID, "", "")
	})
	if err != nil {
		f.t.Fatal(err)
	}
	return must(f.Store.Epoch(ctx))
}

func TestFirstSignInNeedsAnAddressThatIsNotUnverified(t *testing.T) {
	for name, tt := range map[string]struct {
		token, userinfo edits
		usual, required int
	}{
		"the token says true":      {edits{"email_verified": true}, says(ana, false), 200, 200},
		"the token says false":     {edits{"email_verified": false}, says(ana, true), 403, 403},
		"userinfo says true":       {nil, says("ANA@example.com", true), 200, 200},
		"userinfo says false":      {nil, says(ana, false), 403, 403},
		"false as a string":        {nil, says(ana, "false"), 403, 403},
		"neither true nor false":   {nil, says(ana, 1), 403, 403},
		"userinfo has no mark":     {nil, says(ana, nil), 200, 403},
		"userinfo declines":        {nil, nil, 200, 403},
		"true of another address":  {nil, says(bo, true), 403, 403},
		"false of another address": {nil, says(bo, false), 403, 403},
		"another address, no mark": {nil, says(bo, nil), 200, 403},
		"true of no address":       {nil, says(nil, true), 200, 403},
		"false of no address":      {nil, says(nil, false), 403, 403},
		"true of another subject":  {nil, edits{"sub": "user_2", "email": ana, "email_verified": true}, 200, 403},
		"email from userinfo":      {edits{"email": nil}, says(ana, true), 200, 200},
		"a mark with no email":     {edits{"email": nil, "email_verified": true}, says(ana, nil), 200, 403},
	} {
		for required, want := range map[bool]int{false: tt.usual, true: tt.required} {
			t.Run(name, func(t *testing.T) {
				f := newFixture(t, func(o *Options) { o.OAuth.RequireVerifiedEmail = required })
				f.setUserinfo(tt.userinfo)
				status, why := f.status(f.sign(f.key, tt.token), "/mcp")
				if status != want || (status == 403 && !strings.Contains(why, ana+" is not verified")) {
					t.Fatalf("with require_verified_email %t: got %d %q, want %d", required, status, why, want)
				}
				f.expectBound(want == 200)
			})
		}
	}
}

func TestMarkVouchesOnlyForItsOwnAddress(t *testing.T) {
	for name, tt := range map[string]struct {
		token, userinfo edits
		want            int
	}{
		"beside the claim":        {edits{appEmail + "_verified": true, "email": bo}, nil, 200},
		"the same address":        {edits{"email_verified": true}, nil, 200},
		"the only address":        {edits{"email_verified": true, "email": nil}, nil, 200},
		"another address":         {edits{"email_verified": true, "email": bo}, nil, 403},
		"userinfo's usual claims": {edits{"email": nil}, says(ana, true), 200},
		"userinfo's other address": {
			edits{"email": nil}, edits{"sub": "user_1", appEmail: ana, "email": bo, "email_verified": true}, 403,
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, requiringVerified, func(o *Options) { o.OAuth.EmailClaim = appEmail })
			f.setUserinfo(tt.userinfo)
			tt.token[appEmail] = ana
			f.expect(f.sign(f.key, tt.token), tt.want)
		})
	}
}

func TestEveryBindingAsksAndAKnownPersonDoesNot(t *testing.T) {
	f := newFixture(t)
	token := f.sign(f.key, nil)
	f.at = f.unbind()
	f.setUserinfo(says(ana, false))
	f.expect(token, 403)
	f.expect(token, 403)
	f.expectAsked(1)

	f.setUserinfo(says(ana, true))
	f.clock.Advance(noProfileTTL)
	f.expect(token, 200)
	f.setUserinfo(says(ana, false))
	f.at = f.unbind()
	f.expect(token, 403)
	f.expectAsked(3)

	f.setUserinfo(says(ana, true))
	f.clock.Advance(noProfileTTL)
	f.expect(token, 200)
	f.clock.Advance(2 * profileTTL)
	f.at++
	f.expect(f.sign(f.key, edits{"jti": "refreshed"}), 200)
	f.expectAsked(4)
}

func TestRequiringVerifiedEmailAlsoAsksOnceAboutThoseBoundBefore(t *testing.T) {
	f := newFixture(t)
	token := f.sign(f.key, nil)
	f.expect(token, 200)
	requiringVerified(&f.Options)
	f.Authenticator = New(f.Options)
	f.expect(token, 403)

	f.setUserinfo(says(ana, true))
	f.clock.Advance(noProfileTTL)
	f.expect(token, 200)
	f.clock.Advance(2 * profileTTL)
	f.expect(token, 200)
	f.expectAsked(1)
}

func TestUserinfoOutageIsNeverAPass(t *testing.T) {
	f := newFixture(t)
	token := f.sign(f.key, nil)
	for _, status := range []int{500, 503, 429, 408, 302, 200} {
		f.override(userinfo, status, "<html>Back soon")
		f.clock.Advance(noProfileTTL)
		if got, why := f.status(token, "/mcp"); got != 503 {
			t.Errorf("userinfo's %d: got %d %q, want 503", status, got, why)
		}
	}
	f.expectBound(false)
	f.expect(f.sign(f.key, edits{"email_verified": true}), 200)
	f.expect(token, 200)
}

// WorkOS names its userinfo in only one of its two documents.
func TestUnreachableMetadataDoesNotHideUserinfo(t *testing.T) {
	f := newFixture(t)
	token := f.sign(f.key, nil)
	f.setUserinfo(says(ana, false))
	f.override("/.well-known/oauth-authorization-server/realms/main", 200,
		`{"issuer":"`+f.issuer+`","jwks_uri":"`+f.issuer+`/keys"}`)
	recoverDiscovery := f.override(discovery, 502, "")
	f.expect(token, 503)
	recoverDiscovery()
	f.clock.Advance(keysCoolDown)
	f.expect(token, 403)

	f.override(discovery, 502, "")
	f.clock.Advance(keysUsableFor)
	f.expect(token, 403)

	f.override(discovery, 404, "")
	f.clock.Advance(keysUsableFor)
	f.expect(token, 200)
}

func TestIDTokenIsNoAccessToken(t *testing.T) {
	f := newFixture(t)
	for name, tt := range map[string]struct {
		header string
		claims edits
		want   int
	}{
		"ID: a nonce":              {"JWT", edits{"nonce": "n", "azp": "client_api"}, 401},
		"ID: at_hash":              {"", edits{"at_hash": "h"}, 401},
		"ID: c_hash, with a scope": {"JWT", edits{"c_hash": "h", "scope": "openid"}, 401},
		"ID: Keycloak":             {"JWT", edits{"typ": "ID", "azp": "client_api"}, 401},
		"ID: Cognito":              {"", edits{"token_use": "id"}, 401},
		"ID: Entra":                {"JWT", edits{"tid": "t", "ver": "2.0", "roles": []string{"r"}}, 401},
		"RFC 9068":                 {"at+jwt", edits{"nonce": "n"}, 200},
		"RFC 9068, in full":        {"application/AT+JWT", edits{"nonce": "n"}, 200},
		"Keycloak, with a nonce":   {"JWT", edits{"typ": "Bearer", "nonce": "n", "azp": "client_api"}, 200},
		"Cognito":                  {"", edits{"token_use": "access", "auth_time": 1}, 200},
		"Entra":                    {"JWT", edits{"tid": "t", "ver": "2.0", "azp": "client_api", "scp": "use"}, 200},
		"Entra, with roles only":   {"JWT", edits{"tid": "t", "ver": "1.0", "appid": "a", "roles": []string{"r"}}, 200},
		"Okta":                     {"", edits{"ver": 1, "cid": "c", "scp": []string{"openid"}, "auth_time": 1}, 200},
		"a scope and a nonce":      {"JWT", edits{"scope": "openid", "nonce": "n"}, 200},
		"no mark of either kind":   {"JWT", edits{"sid": "s", "org_id": "o"}, 200},
	} {
		header := jws.NewHeaders()
		if tt.header != "" {
			_ = header.Set(jws.TypeKey, tt.header)
		}
		tt.claims["aud"] = "client_api"
		token := must(jws.Sign(f.payload(tt.claims), jws.WithKey(jwa.ES256, f.key, jws.WithProtectedHeaders(header))))
		status, why := f.status(string(token), "/api")
		if status != tt.want || (status == 401 && !strings.Contains(why, "ID token")) {
			t.Errorf("%s: got %d %q, want %d", name, status, why, tt.want)
		}
	}
}
