package e2e

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/interop"
)

const signInPage = "Sign in to Tollgate"

func TestSessionEndsWithTheKeyOrLicenseBehindIt(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database)
		ana := w.user("ana")
		byKey := newVisitor(t, w.url).withKey(ana.key)
		byIssuer := newVisitor(t, w.url)
		byIssuer.signIn(ana.email).expect(200, "Sign out")
		w.admin("PATCH", licenses+"/"+ana.email, `{"status":"suspended"}`).expect(200)
		copied := byKey.client.Jar.Cookies(byKey.at)[0].String()
		byKey.post("/", "do", "create", "name", "Late").expect(200, signInPage, "Nothing was changed", "suspended")
		byIssuer.get("/").expect(200, signInPage, "suspended")
		w.admin("PATCH", licenses+"/"+ana.email, `{"status":"active"}`).expect(200)
		send(t, "GET", w.url+"/", "", "Cookie", copied).expect(303)
		ana.do("GET", workspaces, "").has("workspaces.#", "0")

		byKey.withKey(ana.key)
		copied = byKey.client.Jar.Cookies(byKey.at)[0].String()
		send(t, "GET", w.url+"/", "", "Cookie", copied).expect(200)
		send(t, "GET", w.url+"/api/keys", "", "Cookie", copied).expect(401)
		byKey.post("/login", "do", "sign-out").expect(200, "signed out")
		send(t, "GET", w.url+"/", "", "Cookie", copied).expect(303)

		byKey.withKey(ana.key).post("/account/keys", "do", "delete", "subject", ana.do("GET", "/api/keys", "").text("keys.0.id")).expect(200, signInPage, "session has ended")
		admin := newVisitor(t, w.url).withKey(adminKey)
		w.clock.Advance(7 * 24 * time.Hour)
		admin.get("/").expect(200, signInPage)
	})
}

func TestSessionOutlivesItsJWTAndHoldsOnEveryReplica(t *testing.T) {
	t.Parallel()
	w := start(t, onPostgres(t))
	other := w.replica()
	v := newVisitor(t, w.url)
	w.grant("ana@example.com")
	v.get("/login/start?next=/account")
	v.stopAt("/login/callback")
	callback := v.post(v.at.String(), "email", "ana@example.com").expect(303).header.Get("Location")
	newVisitor(t, w.url).get(callback).expect(400, "another browser")
	v.get(strings.Replace(callback, w.url, other.url, 1)).expect(200, "My license")
	for range 2 {
		w.clock.Advance(2 * time.Hour)
		v.get(w.url+"/account").expect(200, "My license")
		v.get(other.url+"/account").expect(200, "My license")
	}
}

func TestDashboardSignsInThroughOIDCProvider(t *testing.T) {
	t.Parallel()
	provider := interop.StartIssuer(t)
	w := start(t, func(c *config.Config) {
		c.OAuth.Issuer = provider.URL
		c.OAuth.Admins = []string{"ops@example.com"}
	})
	v := newVisitor(t, w.url)
	v.passProvider(v.get("/login/start?next=/licenses"), "ops@example.com").expect(200, "No licenses yet")
}

func TestOutageDoesNotEndASession(t *testing.T) {
	t.Parallel()
	var down atomic.Bool
	source := start(t, func(c *config.Config) { c.License.Secret = []string{masterKey} })
	relay := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if down.Load() {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		proxyTo(source.url).ServeHTTP(w, r)
	}))
	w := start(t, func(c *config.Config) {
		c.License.Secret = []string{masterKey}
		c.License.URL = relay
	})
	source.grant("ana@example.com")
	v := newVisitor(t, w.url).withKey(w.keyFor("ana@example.com").key)
	down.Store(true)
	w.clock.Advance(w.settings.License.CacheTTL)
	source.clock.Set(w.clock.Now())
	equal(t, v.get("/").expect(503, "license server").header.Get("Retry-After"), "5")
	down.Store(false)
	w.clock.Advance(time.Minute)
	v.get("/").expect(200, "Sign out")
	admin := newVisitor(t, w.url).withKey(adminKey)
	admin.get("/licenses").expect(409, "license.url")
	admin.get("/").expect(200, `href="/licenses/refusals"`)
}

func TestOtherSitesCannotUseTheDashboard(t *testing.T) {
	t.Parallel()
	w := start(t, func(c *config.Config) { c.AllowedOrigins = []string{"https://app.example"} })
	v := newVisitor(t, w.url).withKey(adminKey)
	for _, header := range [][]string{
		{"Origin", "https://evil.example"}, {"Origin", "https://app.example"}, {"Origin", "http://127.0.0.1:1"}, {"Origin", "null"},
		{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"},
	} {
		v.do("POST", "/", url.Values{"do": {"create"}, "name": {"Planted"}}, header...).expect(403)
		v.do("POST", "/login", url.Values{"do": {"key"}, "key": {adminKey}}, header...).expect(403)
	}
	policy := v.get("/?do=create&name=Planted").expect(200).header.Get("Content-Security-Policy")
	matches(t, policy, "default-src 'none'; script-src 'self';.*frame-ancestors 'none'")
	w.admin("GET", workspaces, "").has("workspaces.#.slug", `["default"]`)
	for next, want := range map[string]string{
		"/audit?offset=50": "/audit?offset=50", "//evil.example": "/", `/\evil.example`: "/", "https://evil.example": "/", "/\t/evil.example": "/", "javascript:1": "/",
	} {
		equal(t, send(t, "POST", w.url+"/login?next="+url.QueryEscape(next), "do=key&key="+adminKey).expect(303).header.Get("Location"), want)
	}
}

func TestCookiesAreHiddenFromScriptsAndHoldNoCredential(t *testing.T) {
	t.Parallel()
	w := start(t)
	w.grant("ana@example.com")
	v := newVisitor(t, w.url)
	v.signIn("ana@example.com")
	v.withKey(adminKey).post("/", "do", "create", "name", "Team")
	names := map[string]bool{}
	for _, cookie := range v.cookies {
		names[cookie.Name] = true
		if !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode || strings.Contains(cookie.Value, adminKey) || strings.HasPrefix(cookie.Value, "eyJ") {
			t.Errorf("got the cookie %s, want HttpOnly, SameSite=Lax and no credential in it", cookie)
		}
	}
	equal(t, len(names), 3)
	behindTLS := start(t, func(c *config.Config) { c.PublicURL = "https://mcp.example.com" })
	set := send(t, "POST", behindTLS.url+"/login", "do=key&key="+adminKey, "Origin", "https://mcp.example.com").expect(303).header.Get("Set-Cookie")
	matches(t, set, "^__Host-tollgate_session=.*; Secure")
}

func TestListsArePagedAndLicensesExport(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database)
		rows := "email,expires\n"
		for i := range 1001 {
			rows += fmt.Sprintf("p%d@example.com,%d\n", i, w.clock.Now().AddDate(0, 0, 1001-i).Unix())
		}
		w.admin("POST", licenses+"/import", rows).expect(200)
		v := newVisitor(t, w.url).withKey(adminKey)
		equal(t, strings.Count(v.get("/licenses").expect(200, "More than 1,000", "p1000@", `?offset=50" rel="next"`).body(), "@example.com</a>"), 50)
		lacks(t, v.get("/licenses?offset=1000&count=all").expect(200, "1,001 licenses", "p0@", "offset=950").body(), `rel="next"`)
		v.get("/licenses?offset=-x").expect(200, "p1000@")
		v.get("/licenses?offset=5000").expect(200, "p1000@")
		matches(t, v.get("/licenses?status=expiring").expect(200, "29 licenses").body(), "p1000@.*p999@.*p972@")
		file := v.get("/licenses/export").expect(200, "p500@example.com")
		equal(t, file.header.Get("Content-Disposition"), `attachment; filename="licenses.csv"`)
		newVisitor(t, w.url).withKey(w.user("ana").key).get("/licenses/export").expect(403)
	})
}

func TestSessionsAndSignInsDoNotCrowdEachOtherOut(t *testing.T) {
	t.Parallel()
	w, other := start(t), start(t)
	w.grant("ana@example.com")
	v := newVisitor(t, w.url)
	v.get("/login/start")
	older := v.at.String()
	v.get("/login/start")
	newer := v.at.String()
	v.post(older, "email", "ana@example.com").expect(400, "newer one")
	v.post(newer, "email", "ana@example.com").expect(200, "Sign out")
	v.get(other.url+"/").expect(200, signInPage)
	v.get("/").expect(200, "Sign out")
}
