package e2e

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"
	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/tidwall/gjson"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/demo/samples"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

const metadataPath = "/.well-known/oauth-protected-resource"

func TestSDKClientUsesTwoServersWithEitherCredential(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database, serving(
			overHTTP(t, "notes", samples.Notes(), mcp.StreamableHTTPOptions{}),
			overHTTP(t, "clock", samples.Clock(), mcp.StreamableHTTPOptions{Stateless: true, JSONResponse: true})))
		for name, c := range map[string]*client{"jwt": w.person("ana@example.com"), "token": w.agent()} {
			session := c.sdk("")
			var names []string
			for _, tool := range must(session.ListTools(bounded(t), nil)).Tools {
				names = append(names, tool.Name)
			}
			equal(t, strings.Join(names, " "), "notes__add_note notes__delete_note notes__list_notes notes__search_notes clock__convert_time clock__days_between clock__now")
			note := session.call(t, mcp.CallToolParams{Name: "notes__add_note", Arguments: map[string]any{"text": name}})
			equal(t, gjson.Get(textOf(note), "text").String(), name)
			now := session.call(t, mcp.CallToolParams{Name: "clock__now", Arguments: map[string]any{"timezone": "Asia/Tokyo"}})
			equal(t, gjson.Get(textOf(now), "timezone").String(), "Asia/Tokyo")
		}
	})
}

func TestEachResourceHasItsOwnMetadataUnderThePublicURL(t *testing.T) {
	t.Parallel()
	const public = "https://gw.example"
	w := start(t, declaring("a", config.Workspace{}), func(c *config.Config) { c.PublicURL = public })
	for _, path := range []string{"/mcp", "/mcp/sse", "/ws/a", "/ws/a/sse", "/api/gateway/ws/a"} {
		for _, spelling := range []string{path, path + "/"} {
			refusal := send(t, "POST", w.url+spelling, "{}").fails(401, -32000, "credential")
			equal(t, refusal.header.Get("WWW-Authenticate"), `Bearer resource_metadata="`+public+metadataPath+path+`"`)
			send(t, "GET", w.url+metadataPath+spelling, "").expect(200).has("resource", `"`+public+path+`"`,
				"authorization_servers", `["`+w.settings.OAuth.Issuer+`"]`, "bearer_methods_supported", `["header"]`, "scopes_supported", `["openid","email","offline_access"]`)
		}
	}
	send(t, "GET", w.url+metadataPath, "").expect(200).has("resource", `"`+public+`/mcp"`)
	send(t, "GET", w.url+metadataPath+"/api", "").expect(200).has("resource", `"`+public+`/api"`)
	equal(t, send(t, "GET", w.url+workspaces, "").expect(401).header.Get("WWW-Authenticate"), `Bearer resource_metadata="`+public+metadataPath+`/api"`)
	for _, path := range []string{metadataPath + "/ws/none", metadataPath + "/other", "/.well-known/oauth-authorization-server", "/.well-known/openid-configuration"} {
		send(t, "GET", w.url+path, "").expect(404)
	}
}

func TestNoSignInIsOfferedWhereNoneCanWork(t *testing.T) {
	t.Parallel()
	w := start(t, declaring("bots", config.Workspace{Access: config.AccessTokens}), func(c *config.Config) { c.OAuth.BareMetadata = false })
	w.grant("ana@example.com")
	send(t, "GET", w.url+metadataPath, "").expect(404)
	send(t, "GET", w.url+metadataPath+"/ws/bots", "").expect(404)
	refusal := w.client("/ws/bots", w.jwt("ana@example.com", "/ws/bots")).ping().fails(401, -32000, "tokens only")
	lacks(t, refusal.header.Get("WWW-Authenticate"), "resource_metadata")
	w.agentOf("bots").ping().expect(200)

	w = start(t, func(c *config.Config) { c.OAuth.Issuer = "" })
	send(t, "GET", w.url+metadataPath, "").expect(404)
	equal(t, send(t, "POST", w.url+"/mcp", "{}").expect(401).header.Get("WWW-Authenticate"), `Bearer realm="tollgate"`)
}

func TestIssuerIsPublishedAsItSpellsItself(t *testing.T) {
	t.Parallel()
	var own string
	w := start(t, func(c *config.Config) {
		own = c.OAuth.Issuer
		c.OAuth.Issuer += "/"
	})
	w.person("ana@example.com").ping().expect(200)
	send(t, "GET", w.url+metadataPath, "").has("authorization_servers", `["`+own+`"]`)
	eventually(t, "the mismatch is logged", func() bool { return strings.Contains(w.log.String(), "own spelling") })
}

func TestBadJWTSendsTheClientToSignInAgain(t *testing.T) {
	t.Parallel()
	w := start(t)
	ana := w.person("ana@example.com")
	elsewhere := w.jwt("ana@example.com", "/ws/default")
	ana.ping().expect(200)
	w.client("/mcp", elsewhere).ping().fails(401, -32000, "Register "+w.url+"/mcp as a resource indicator")
	contains(t, w.log.String(), "expected="+w.url+"/mcp received=["+w.url+"/ws/default]")
	w.clock.Advance(2 * time.Hour)
	for _, bearer := range []string{ana.bearer, "a.b.c", adminKey} {
		challenge := w.client("/mcp", bearer).ping().expect(401).header.Get("WWW-Authenticate")
		startsWith(t, challenge, `Bearer resource_metadata="`+w.url+metadataPath+`/mcp", error="invalid_token"`)
		lacks(t, w.log.String(), bearer)
	}
}

func TestIssuerOutageStopsOnlySignIns(t *testing.T) {
	t.Parallel()
	down := serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) }))
	w := start(t, func(c *config.Config) { c.OAuth.Issuer = down })
	send(t, "GET", w.url+"/readyz", "").expect(200)
	w.agent().ping().expect(200)
	equal(t, w.person("ana@example.com").ping().fails(503, -32000, "issuer").header.Get("Retry-After"), "5")
}

func TestLicenseIsNeededAndAGrantWorksAtOnce(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database, func(c *config.Config) {
			c.OAuth.Admins = []string{"ops@example.com"}
			c.License.HelpURL = "https://example.com/pricing"
		})
		ana := w.client("/mcp", w.jwt("Ana@example.com", "/mcp"))
		refusal := ana.request("initialize", "").fails(403, -32000, "ana@example.com has no license. Ask your administrator, or see https://example.com/pricing")
		equal(t, refusal.has("error.data.reason", `"missing"`).header.Get("WWW-Authenticate"), "")
		w.grant(" ANA@Example.com ")
		ana.ping().expect(200)
		w.admin("POST", "/api/licenses", `{"email":"ana"}`).expect(400, "email")
		w.as(w.jwt("ana@example.com", "/api"), "POST", "/api/licenses", `{"email":"bo@example.com"}`).expect(403)
		w.client("/mcp", w.jwt("ops@example.com", "/mcp")).ping().expect(200)
	})
}

func TestVendorsLicenseServerDecides(t *testing.T) {
	t.Parallel()
	const secret = "whsec_c2hhcmVkIHdpdGggdGhlIHZlbmRvcidzIHNlcnZlcg=="
	stock := must(webhooks.NewWebhook(secret))
	asked := make(chan string, 9)
	var down atomic.Bool
	url := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body := must(io.ReadAll(r.Body))
		if down.Load() || r.URL.Path != "/licensing/v1/check" || stock.Verify(body, r.Header) != nil {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		tell(asked, string(body))
		answer := fmt.Appendf(nil, `{"active":%t,"reason":"expired"}`, strings.Contains(string(body), "ana@"))
		id := r.Header.Get("webhook-id") + "_reply"
		now := time.Now()
		w.Header().Set("webhook-id", id)
		w.Header().Set("webhook-timestamp", fmt.Sprint(now.Unix()))
		w.Header().Set("webhook-signature", must(stock.Sign(id, now, answer)))
		_, _ = w.Write(answer)
	}))
	w := start(t, func(c *config.Config) {
		c.License.URL = url + "/licensing/"
		c.License.Secret = []string{secret}
	})
	ana := w.client("/mcp", w.jwt("ana@example.com", "/mcp"))
	ana.ping().expect(200)
	has(t, gjson.Parse(receive(t, asked)), "@keys", `["sub","email","resource"]`, "resource", `"`+w.url+`/mcp"`)
	w.client("/mcp", w.jwt("bo@example.com", "/mcp")).ping().fails(403, -32000, "expired")
	down.Store(true)
	ana.ping().expect(200)
	w.clock.Advance(time.Minute)
	equal(t, ana.ping().fails(503, -32000, "license server").header.Get("Retry-After"), "5")
	w.agent().ping().expect(200)
	w.admin("POST", "/api/licenses", `{"email":"bo@example.com"}`).expect(409, "license.url")
}

func TestMembersWorkspaceRefusesALicensedStranger(t *testing.T) {
	t.Parallel()
	w := start(t, declaring("closed", config.Workspace{}), declaring("open", config.Workspace{Access: config.AccessLicensed}))
	w.grant("ana@example.com")
	w.client("/ws/closed", w.jwt("ana@example.com", "/ws/closed")).ping().fails(403, -32000, "not a member")
	w.client("/ws/open", w.jwt("ana@example.com", "/ws/open")).ping().expect(200)
	w.client("/ws/open", w.jwt("ana@example.com", "/ws/closed")).ping().expect(401)
}

func TestRateLimitIsPerTokenOrPerson(t *testing.T) {
	t.Parallel()
	w := start(t, func(c *config.Config) { c.Limits.RequestsPerMinute = config.Default().Limits.RequestsPerMinute })
	ana := w.person("ana@example.com")
	agent := w.agent()
	for range 120 {
		ana.ping().expect(200)
		agent.ping().expect(200)
	}
	w.clock.Advance(59 * time.Second)
	for _, c := range []*client{agent, w.client("/ws/default", w.jwt("ana@example.com", "/ws/default"))} {
		refusal := c.post(`{"jsonrpc":"2.0","id":9007199254740993,"method":"ping"}`).expect(429)
		refusal.has("id", "9007199254740993", "error.code", "-32000", "error.message", `"Rate limit exceeded. Try again in 1 second"`, "error.data.retry_after", "1")
		equal(t, refusal.header.Get("Retry-After"), "1")
	}
	w.agent().ping().expect(200)
	w.clock.Advance(time.Second)
	agent.ping().expect(200)
}

func TestOnlyKnownHostsAndOriginsAreServed(t *testing.T) {
	t.Parallel()
	w := start(t, func(c *config.Config) {
		c.PublicURL = "https://gw.example"
		c.AllowedHosts = []string{"internal.example"}
		c.AllowedOrigins = []string{"https://app.example"}
	})
	agent := w.agent()
	for host, status := range map[string]int{"gw.example": 200, "GW.example:443": 200, "internal.example:8080": 200, "localhost:1": 200, "[::1]:1": 200, "other.example": 403, "localhost.other.example": 403} {
		agent.with("Host", host).ping().expect(status)
		send(t, "GET", w.url+"/healthz", "", "Host", host).expect(200)
	}
	for origin, status := range map[string]int{"https://gw.example": 200, "https://app.example": 200, "http://localhost:6274": 200, "https://other.example": 403, "null": 403} {
		agent.with("Origin", origin).ping().expect(status)
		equal(t, send(t, "GET", w.url+metadataPath, "", "Origin", origin).expect(200).header.Get("Access-Control-Allow-Origin"), "*")
	}
}

func TestBrowserClientCanReadTheChallenge(t *testing.T) {
	t.Parallel()
	const origin = "http://localhost:6274"
	w := start(t)
	preflight := send(t, "OPTIONS", w.url+"/mcp", "", "Origin", origin, "Access-Control-Request-Method", "DELETE", "Access-Control-Request-Headers", "mcp-param-owner").expect(204)
	refusal := send(t, "POST", w.url+"/mcp", "{}", "Origin", origin).expect(401)
	for got, want := range map[string]string{
		preflight.header.Get("Access-Control-Allow-Methods"): "DELETE",
		preflight.header.Get("Access-Control-Allow-Headers"): "mcp-param-owner",
		refusal.header.Get("Access-Control-Allow-Origin"):    origin,
		refusal.header.Get("Access-Control-Expose-Headers"):  "WWW-Authenticate, Mcp-Session-Id",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("%q lacks %q", got, want)
		}
	}
}

func TestDatabaseOutageClosesTheGateUntilItIsBack(t *testing.T) {
	// It runs alone, because another test could take a port that it leaves free for a moment.
	postgres := pgtest.Start(t)
	w := start(t, func(c *config.Config) { c.DatabaseURL = postgres.URL() })
	agent := w.agent()
	ana := w.person("ana@example.com")
	agent.ping().expect(200)
	postgres.Crash(t)
	for _, reply := range []*response{agent.ping(), ana.ping(), w.admin("GET", workspaces, ""), send(t, "GET", w.url+"/readyz", "")} {
		reply.expect(503, "database")
		differs(t, reply.header.Get("Retry-After"), "")
		lacks(t, reply.body(), "127.0.0.1")
	}
	send(t, "GET", w.url+"/healthz", "").expect(200)
	postgres.Restart(t)
	eventually(t, "the gate opens again", func() bool { return agent.ping().status == 200 })
}
