package auth

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jwk"
	"github.com/lestrrat-go/jwx/v2/jws"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

const publicURL = "https://gw.example"

type edits = map[string]any

// fixture is an issuer with a path and OIDC discovery only, and an Authenticator that trusts it.
type fixture struct {
	*Authenticator
	t      *testing.T
	clock  *clock.Clock
	issuer string
	key    jwk.Key
	// at is the epoch of the requests.
	at store.Epoch

	mu        sync.Mutex
	published []jwk.Key
	down      bool
	fetches   int
	userinfo  edits
	asked     int
	overrides map[string]func(http.ResponseWriter)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func keyOf(raw any, id string) jwk.Key {
	key := must(jwk.FromRaw(raw))
	_ = key.Set(jwk.KeyIDKey, id)
	return key
}

func newKey(id string) jwk.Key {
	return keyOf(must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), id)
}

func newFixture(t *testing.T, changes ...func(*Options)) *fixture {
	f := &fixture{t: t, clock: clock.New(), key: newKey("k1")}
	f.overrides = map[string]func(http.ResponseWriter){}
	f.publish(f.key)
	server := httptest.NewServer(http.HandlerFunc(f.serve))
	t.Cleanup(server.Close)
	f.issuer = server.URL + "/realms/main"
	oauth := config.Default().OAuth
	oauth.Issuer = f.issuer
	oauth.ExtraAudiences = map[string][]string{"/ws/*": {"client_ws"}, "/api": {"client_api"}}
	options := Options{
		Store:     storetest.Open(t),
		OAuth:     oauth,
		PublicURL: publicURL,
		AdminKey:  "ak_admin",
		Client:    server.Client(),
		Now:       f.clock.Now,
		Log:       slog.New(slog.DiscardHandler),
	}
	for _, change := range changes {
		change(&options)
	}
	f.Authenticator = New(options)
	return f
}

func (f *fixture) serve(w http.ResponseWriter, r *http.Request) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case f.down:
		http.Error(w, "down", http.StatusBadGateway)
	case f.overrides[r.URL.Path] != nil:
		f.overrides[r.URL.Path](w)
	case r.URL.Path == "/realms/main/.well-known/openid-configuration":
		_ = json.NewEncoder(w).Encode(edits{"issuer": f.issuer, "jwks_uri": f.issuer + "/keys", "userinfo_endpoint": f.issuer + "/me"})
	case r.URL.Path == "/realms/main/me" && f.userinfo != nil && strings.HasPrefix(r.Header.Get("Authorization"), "Bearer ey"):
		f.asked++
		_ = json.NewEncoder(w).Encode(f.userinfo)
	case r.URL.Path == "/realms/main/keys":
		f.fetches++
		keys := []any{edits{"kty": "unheard-of"}}
		for _, key := range f.published {
			keys = append(keys, must(key.PublicKey()))
		}
		_ = json.NewEncoder(w).Encode(edits{"keys": keys})
	default:
		http.NotFound(w, r)
	}
}

func (f *fixture) publish(keys ...jwk.Key) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.published = keys
}

func (f *fixture) setDown(down bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.down = down
}

func (f *fixture) payload(changes edits) []byte {
	claims := edits{"iss": f.issuer, "sub": "user_1", "aud": publicURL + "/mcp", "email": "Ana@Example.com", "exp": f.clock.Now().Add(24 * time.Hour).Unix()}
	maps.Copy(claims, changes)
	maps.DeleteFunc(claims, func(_ string, value any) bool { return value == nil })
	return must(json.Marshal(claims))
}

func (f *fixture) sign(key jwk.Key, changes edits) string {
	return string(must(jws.Sign(f.payload(changes), jws.WithKey(jwa.ES256, key))))
}

// status is the HTTP status that the token gets at path.
func (f *fixture) status(token, path string) (int, string) {
	res, _ := ResourceAt(path)
	if _, err := f.Identify(f.t.Context(), f.at, token, res); err != nil {
		return fault.From(err).Status(), err.Error()
	}
	return http.StatusOK, ""
}

func (f *fixture) expect(token string, want int) {
	f.t.Helper()
	if got, why := f.status(token, "/mcp"); got != want {
		f.t.Fatalf("got %d (%s), want %d", got, why, want)
	}
}

func TestEachClaimIsChecked(t *testing.T) {
	f := newFixture(t)
	now := f.clock.Now().Unix()
	for _, tt := range []struct {
		changes edits
		status  int
		cause   string
	}{
		{edits{}, 200, ""},
		{edits{"aud": publicURL + "/mcp/"}, 200, ""},
		{edits{"aud": []string{"other", publicURL + "/mcp"}}, 200, ""},
		{edits{"nbf": now + 5, "scope": "unheard-of", "email_verified": "true"}, 200, ""},
		{edits{"aud": nil}, 401, "Register " + publicURL + "/mcp as"},
		{edits{"aud": "authenticated"}, 401, `["authenticated"]`},
		{edits{"aud": publicURL}, 401, "aud"},
		{edits{"aud": publicURL + "/mcp//"}, 401, "aud"},
		{edits{"aud": publicURL + "/mcp2"}, 401, "aud"},
		{edits{"aud": "/mcp"}, 401, "aud"},
		{edits{"aud": 7}, 401, "malformed"},
		{edits{"iss": f.issuer + "/"}, 401, "iss"},
		{edits{"iss": nil}, 401, "iss"},
		{edits{"sub": nil}, 401, "no sub"},
		{edits{"sub": ""}, 401, "no sub"},
		{edits{"exp": nil}, 401, "no exp"},
		{edits{"exp": now}, 401, "expired"},
		{edits{"nbf": now + 60}, 401, "not valid yet"},
		{edits{"email": nil}, 403, "oauth.email_claim"},
		{edits{"email_verified": false}, 403, "not verified"},
		{edits{"email_verified": "false"}, 403, "not verified"},
		{edits{"sub": "user_2"}, 403, "another sign-in"},
	} {
		if status, cause := f.status(f.sign(f.key, tt.changes), "/mcp"); status != tt.status || !strings.Contains(cause, tt.cause) {
			t.Errorf("%v: got %d %q, want %d %q", tt.changes, status, cause, tt.status, tt.cause)
		}
	}
}

func TestJWTOpensOneResourceAndItsAliases(t *testing.T) {
	f := newFixture(t)
	paths := []string{"/mcp", "/mcp/sse", "/api", "/ws/default", "/ws/a", "/ws/a/sse", "/api/gateway/ws/a", "/ws/b"}
	for audience, want := range map[string]string{
		publicURL + "/mcp":              "/mcp /mcp/sse",
		publicURL + "/mcp/sse":          "/mcp/sse",
		publicURL + "/api":              "/api",
		publicURL + "/ws/a":             "/ws/a /ws/a/sse /api/gateway/ws/a",
		publicURL + "/api/gateway/ws/a": "/api/gateway/ws/a",
		"client_api":                    "/api",
		"client_ws":                     "/ws/default /ws/a /ws/a/sse /api/gateway/ws/a /ws/b",
	} {
		var opened []string
		for _, path := range paths {
			if status, _ := f.status(f.sign(f.key, edits{"aud": audience}), path); status == http.StatusOK {
				opened = append(opened, path)
			}
		}
		if got := strings.Join(opened, " "); got != want {
			t.Errorf("aud %s opens %q, want %q", audience, got, want)
		}
	}
}

func TestOnlyTheIssuersAsymmetricKeysSign(t *testing.T) {
	f := newFixture(t)
	_, edwards, _ := ed25519.GenerateKey(rand.Reader)
	rsaKey, edKey, secret := keyOf(must(rsa.GenerateKey(rand.Reader, 2048)), "rsa"), keyOf(edwards, "ed"), keyOf([]byte(strings.Repeat("s", 32)), "oct")
	f.publish(f.key, rsaKey, edKey, secret)
	signed := func(algorithm jwa.SignatureAlgorithm, key any, options ...jws.WithKeySuboption) string {
		return string(must(jws.Sign(f.payload(nil), jws.WithKey(algorithm, key, options...))))
	}
	for _, token := range []string{signed(jwa.RS256, rsaKey), signed(jwa.PS256, rsaKey), signed(jwa.EdDSA, edKey), signed(jwa.EdDSA, edwards)} {
		f.expect(token, 200)
	}
	stranger, embedded := newKey("k1"), jws.NewHeaders()
	_ = embedded.Set(jws.JWKKey, must(stranger.PublicKey()))
	encode, good := base64.RawURLEncoding.EncodeToString, strings.Split(f.sign(f.key, nil), ".")
	for name, token := range map[string]string{
		"garbage":        "a.b.c",
		"none":           encode([]byte(`{"alg":"none"}`)) + "." + good[1] + ".",
		"published HMAC": signed(jwa.HS256, secret),
		"stranger":       signed(jwa.ES256, stranger),
		"embedded key":   signed(jwa.ES256, stranger, jws.WithProtectedHeaders(embedded)),
		"other payload":  good[0] + "." + encode(f.payload(edits{"email": "bo@example.com"})) + "." + good[2],
		"extra part":     strings.Join(good, ".") + ".x",
	} {
		if status, _ := f.status(token, "/mcp"); status != 401 {
			t.Errorf("%s: got %d, want 401", name, status)
		}
	}
}

func TestRememberedJWTStillExpires(t *testing.T) {
	f := newFixture(t)
	token := f.sign(f.key, edits{"exp": f.clock.Now().Unix() + 10})
	f.expect(token, 200)
	f.clock.Advance(10 * time.Second)
	f.expect(token, 401)
}

func TestNewKeyWorksAndTheWithdrawnOneStops(t *testing.T) {
	f := newFixture(t)
	old, next := f.sign(f.key, nil), newKey("k2")
	f.expect(old, 200)
	f.publish(next)
	f.expect(f.sign(next, nil), 200)
	f.expect(old, 401)
}

func TestUnknownKeyIDsCostTheIssuerOneFetchAndDelayANewKeyOnlyBriefly(t *testing.T) {
	f := newFixture(t)
	f.expect(f.sign(f.key, nil), 200)
	for i := range 50 {
		f.expect(f.sign(newKey(fmt.Sprint(i)), nil), 401)
	}
	next := newKey("k2")
	f.publish(next)
	if f.fetches != 2 {
		t.Errorf("the keys were fetched %d times, want 2", f.fetches)
	}
	f.clock.Advance(keysCoolDown)
	f.expect(f.sign(next, nil), 200)
}

func TestIssuerOutageIsNeverA401(t *testing.T) {
	f := newFixture(t)
	token := f.sign(f.key, nil)
	f.setDown(true)
	f.expect(token, 503)
	f.setDown(false)
	f.clock.Advance(keysCoolDown)
	f.expect(token, 200)

	f.setDown(true)
	f.clock.Advance(keysUsableFor - time.Second)
	f.expect(f.sign(f.key, nil), 200)
	f.expect(f.sign(newKey("perhaps-new"), nil), 503)
	f.clock.Advance(time.Second)
	f.expect(token, 503)
}

func TestEmailComesFromItsClaimOrElseFromUserinfo(t *testing.T) {
	f := newFixture(t)
	bare := f.sign(f.key, edits{"email": nil})
	for _, tt := range []struct {
		userinfo edits
		status   int
		cause    string
	}{
		{nil, 403, "JWT template"},
		{edits{"sub": "user_2", "email": "ana@example.com"}, 403, "oauth.email_claim"},
		{edits{"sub": "user_1", "email": "ana@example.com", "email_verified": "false"}, 403, "not verified"},
		{edits{"sub": "user_1", "email": "ana@example.com"}, 200, ""},
	} {
		f.userinfo = tt.userinfo
		f.clock.Advance(noProfileTTL)
		if status, cause := f.status(bare, "/mcp"); status != tt.status || !strings.Contains(cause, tt.cause) {
			t.Errorf("%v: got %d %q, want %d %q", tt.userinfo, status, cause, tt.status, tt.cause)
		}
	}
	f.expect(f.sign(f.key, edits{"email": nil, "jti": "refreshed"}), 200)
	f.expect(f.sign(f.key, edits{"email": nil, "sub": "user_9", "aud": "elsewhere"}), 401)
	if f.asked != 3 {
		t.Errorf("userinfo was asked %d times, want 3", f.asked)
	}
	f.setDown(true)
	f.clock.Advance(profileTTL)
	f.expect(bare, 503)

	f.jwts.emailClaim = "urn:app:email"
	f.expect(f.sign(f.key, edits{"email": "wrong@example.com", "urn:app:email": "ana@example.com", "urn:app:email_verified": "true"}), 200)
	f.expect(f.sign(f.key, edits{"urn:app:email": "ana@example.com", "urn:app:email_verified": "false"}), 403)
}

func TestBearerIsReadAsPeopleTypeIt(t *testing.T) {
	for header, want := range map[string]string{
		"Bearer mwt_a": "mwt_a", "bearer mwt_a": "mwt_a", " BEARER \t mwt_a  ": "mwt_a", "Bearermwt_a": "", "Basic mwt_a": "", "Bearer": "", "": "",
	} {
		if got := Bearer(http.Header{"Authorization": {header}}); got != want {
			t.Errorf("%q: got %q, want %q", header, got, want)
		}
	}
}
