package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
)

func TestTokenFromIssueToRevocation(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database)
		now := w.clock.Now().Unix()
		made := w.admin("POST", workspaces, `{"name":"My Workspace","description":"Ours"}`).expect(201).
			has("slug", `"my-workspace"`, "description", `"Ours"`, "gateway_url", `"`+w.url+`/ws/my-workspace"`, "created_at", fmt.Sprint(now))
		w.admin("GET", workspaces, "").expect(200).has("workspaces.#.slug", `["default","my-workspace"]`, "workspaces.1.status", `"active"`, "workspaces.1.server_count", "0")

		issued := w.admin("POST", workspaces+"/"+made.text("id")+"/tokens", `{"name":"CI","expires_in":3600}`).expect(201)
		secret := issued.text("token")
		tokens := workspaces + "/my-workspace/tokens"
		matches(t, secret, `^mwt_[\w-]{43}$`)
		issued.has("expires_at", fmt.Sprint(now+3600), "warning", `"Save this token now. It will not be shown again."`,
			"mcp_json", `{"mcpServers":{"my-workspace":{"type":"http","url":"`+w.url+`/ws/my-workspace","headers":{"Authorization":"Bearer `+secret+`"}}}}`)
		w.admin("GET", tokens, "").has("tokens.0.active", "true", "tokens.0.last_used_at", "null", "tokens.0.revoked_at", "null")

		w.clock.Advance(time.Minute)
		agent := w.client("/ws/my-workspace", secret)
		agent.ping().expect(200)
		agent.with("Authorization", "bearer   "+secret+" ").at(w.url + "/api/gateway/ws/my-workspace").ping().expect(200)
		for _, path := range []string{"/mcp", "/ws/default", "/ws/none"} {
			agent.at(w.url+path).ping().fails(401, -32000, "another workspace")
		}
		w.as(secret, "GET", tokens, "").expect(401)
		listed := w.admin("GET", tokens, "").has("tokens.0.last_used_at", fmt.Sprint(now+60))
		lacks(t, listed.body(), secret)

		w.admin("DELETE", workspaces+"/default/tokens/"+issued.text("id"), "").expect(404)
		w.admin("DELETE", tokens+"/"+issued.text("id"), "").expect(200).has("success", "true")
		agent.ping().fails(401, -32000, "revoked")
		w.admin("GET", tokens, "").has("tokens.0.active", "false", "tokens.0.revoked_at", fmt.Sprint(now+60))
	})
}

func TestTokenExpiresOnTheSecond(t *testing.T) {
	t.Parallel()
	w := start(t)
	agent := w.client("/mcp", w.admin("POST", workspaces+"/default/tokens", `{"name":"trial","expiry":10}`).text("token"))
	w.clock.Advance(10*time.Second - time.Millisecond)
	agent.ping().expect(200)
	w.clock.Advance(time.Millisecond)
	agent.ping().fails(401, -32000, "expired")
	w.admin("GET", workspaces+"/default/tokens", "").has("tokens.0.active", "false", "tokens.0.revoked_at", "null")
}

func TestTokenSurvivesARestartAndIsNeverOnDisk(t *testing.T) {
	t.Parallel()
	w := start(t)
	agent := w.agent()
	agent.ping().expect(200)
	w.restart()
	w.admin("GET", workspaces+"/default/tokens", "").has("tokens.0.last_used_at", fmt.Sprint(w.clock.Now().Unix()))
	agent.at(w.url + "/mcp").ping().expect(200)
	for _, file := range must(filepath.Glob(filepath.Join(w.settings.DataDir, "*"))) {
		lacks(t, string(must(os.ReadFile(file))), agent.bearer[8:])
	}
}

func TestRevocationHoldsOnAnotherReplicaForTheNextRequest(t *testing.T) {
	t.Parallel()
	w := start(t, onPostgres(t))
	other := w.replica()
	for range 20 {
		agent := w.agent().at(other.url + "/mcp")
		agent.ping().expect(200)
		agent.revoke()
		agent.ping().expect(401)
	}
}

func TestRevocationEndsOpenStreamsAndCalls(t *testing.T) {
	t.Parallel()
	up := newMock(t, "slow").on("tools/call", workingForever)
	w := start(t, serving(up.as("up")))
	agent := w.agent()
	bystander := w.agent().speaking(modern, "{}")
	standing, listening := agent.listen(), agent.speaking(modern, "{}").listen()
	legacy := agent.at(w.url + "/mcp/sse").listen()
	call := agent.call("up__slow", withProgress)
	kept := bystander.listen()
	agent.revoke()
	equal(t, standing.body(), "")
	startsWith(t, legacy.body(), "/mcp/sse?")
	listening.fails(200, -32000, "revoked")
	call.fails(200, -32000, "revoked")
	eventually(t, "the server is told", func() bool { return len(up.received("notifications/cancelled")) == 1 })
	w.clock.Advance(15 * time.Second)
	equal(t, kept.line(": "), "keep-alive")
}

func TestExpiredJWTEndsItsStreamsButLetsACallFinish(t *testing.T) {
	t.Parallel()
	finish := make(chan struct{})
	up := newMock(t, "slow").on("tools/call", workingUntil(finish))
	w := start(t, serving(up.as("up")))
	ana := w.person("ana@example.com")
	stream := ana.listen()
	call := ana.call("up__slow", withProgress)
	w.clock.Advance(time.Hour)
	equal(t, stream.body(), "")
	close(finish)
	equal(t, call.said(), "done")
}

func TestBadManagementInputNamesItsCauseAndChangesNothing(t *testing.T) {
	t.Parallel()
	w := start(t, func(c *config.Config) { c.Limits.ManagementBody = 2 * config.KiB })
	tokens := workspaces + "/default/tokens"
	for _, tt := range []struct {
		path, body string
		status     int
		cause      string
	}{
		{workspaces, ``, 400, "name is required (min 2 characters)"},
		{workspaces, `{"name":" é "}`, 400, "name is required (min 2 characters)"},
		{workspaces, `{"name":7}`, 400, "name: expected string"},
		{workspaces, `{"name":"ab`, 400, "JSON ends after"},
		{workspaces, `{"name":"a\u0000b"}`, 400, "NUL"},
		{workspaces, `{"name":"` + strings.Repeat("x", 2048) + `"}`, 413, "2 KiB (limits.management_body)"},
		{tokens, `{}`, 400, "name is required"},
		{tokens, `{"name":"  "}`, 400, "name is required"},
		{tokens, `{"name":"a","expires_in":0}`, 400, "expires_in"},
		{tokens, `{"name":"a","expires_in":"60"}`, 400, "expires_in"},
		{tokens, `{"name":"a","expires_in":1e30}`, 400, "expires_in"},
		{tokens, `{"name":"a","expires":60}`, 400, "expires is not a field"},
		{workspaces + "/none/tokens", `{"name":"a"}`, 404, "Workspace not found"},
	} {
		if got := w.admin("POST", tt.path, tt.body).expect(tt.status).text("error"); !strings.Contains(got, tt.cause) {
			t.Errorf("%.40s: %q lacks %q", tt.body, got, tt.cause)
		}
		w.as("ak_wrong", "POST", tt.path, tt.body).expect(401)
	}
	w.admin("GET", workspaces, "").has("workspaces.#", "1")
	w.admin("GET", tokens, "").has("tokens", "[]")
	send(t, "POST", w.url+tokens, "\ufeff"+`{"name":"curl","expires_in":null}`, "X-API-Key", adminKey, "Content-Type", "application/x-www-form-urlencoded").expect(201)
}

func TestSlugComesFromTheNameAndIsNeverTakenOrAnID(t *testing.T) {
	t.Parallel()
	w := start(t)
	const id = "01234567-89ab-cdef-0123-456789abcdef"
	for _, tt := range [][2]string{{"Café  Team!", "cafe-team"}, {"cafe team", `cafe-team-\w{4}`}, {"Default", `default-\w{4}`}, {"研究", "workspace"}, {id, id + `-\w{4}`}} {
		slug := w.admin("POST", workspaces, fmt.Sprintf(`{"name":%q}`, tt[0])).expect(201).text("slug")
		if !regexp.MustCompile("^" + tt[1] + "$").MatchString(slug) {
			t.Errorf("%s became %s, want %s", tt[0], slug, tt[1])
		}
	}
}
