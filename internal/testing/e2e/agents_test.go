package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
)

func TestAgentRegistersAndRotatesItsToken(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database)
		ana := w.user("ana")
		id := ana.do("POST", "/workspaces", `{"name":"My Agent","tier":2}`).expect(201).text("id")
		ana.do("POST", "/registry/register", `{"url":"http://agent.example"}`).expect(400, "workspace_id")
		first := ana.do("POST", "/registry/register", `{"workspace_id":"`+id+`","url":"http://agent.example","agent_card":{"name":"A"}}`).expect(200).text("auth_token")
		tokens := "/workspaces/" + id + "/tokens"
		second := w.as(first, "POST", tokens, "").expect(201).
			has("workspace_id", `"`+id+`"`, "message", `"Save this token now — it cannot be retrieved again."`).text("auth_token")
		now := `"` + w.clock.Now().UTC().Format(time.RFC3339) + `"`
		w.as(first, "GET", tokens, "").has("count", "2", "tokens.1.[prefix,created_at,last_used_at]", `["`+second[:8]+`",`+now+`,null]`)
		w.client("/ws/my-agent", second).ping().expect(200)
		listed := w.as(first, "GET", tokens, "").has("tokens.1.last_used_at", now)
		w.as(first, "GET", tokens+"?limit=1&offset=1", "").has("count", "1", "tokens.0.id", listed.get("tokens.1.id").Raw)

		old := tokens + "/" + listed.text("tokens.0.id")
		w.as(second, "DELETE", old, "").expect(200).has("status", `"revoked"`)
		w.as(first, "GET", tokens, "").expect(401)
		w.as(second, "DELETE", old, "").expect(404)
		w.as(second, "DELETE", tokens+"/nothing", "").expect(404)
		w.as(second, "GET", tokens, "").has("count", "1")

		other := ana.team("Other")
		others := other.do("POST", other.path+"/tokens", `{"name":"a","manage_tokens":true}`)
		w.as(others.text("token"), "GET", tokens, "").expect(401)
		w.as(second, "DELETE", tokens+"/"+others.text("id"), "").expect(404)

		ana.do("DELETE", workspaces+old[len("/workspaces"):], "").expect(200)
		w.as(second, "GET", tokens, "").expect(401)
	})
}

func TestPlainTokenManagesOnlyItsOwnLineAndMintsNothingStronger(t *testing.T) {
	t.Parallel()
	w := start(t)
	tm := w.user("ana").team("Team")
	const tokens = "/workspaces/team/tokens"
	root := tm.do("POST", tm.path+"/tokens", `{"name":"root","expires_in":60}`)
	mint := func(from string) *response { return w.as(from, "POST", tokens, "").expect(201) }
	child, sibling := mint(root.text("token")), mint(root.text("token"))
	grandchild := mint(child.text("auth_token"))
	greatGrandchild := mint(grandchild.text("auth_token"))
	ids := func(minted ...*response) string {
		var list []string
		for _, token := range minted {
			list = append(list, token.get("token_id").Raw)
		}
		return strings.Join(list, ",")
	}
	w.as(child.text("auth_token"), "GET", tokens, "").has("tokens.#.id", "["+root.get("id").Raw+","+ids(child, grandchild, greatGrandchild)+"]")
	w.as(child.text("auth_token"), "DELETE", tokens+"/"+sibling.text("token_id"), "").expect(404)
	w.as(grandchild.text("auth_token"), "DELETE", tokens+"/"+root.text("id"), "").expect(404)
	tm.do("GET", tm.path+"/tokens", "").has("tokens.4.[email,manage_tokens,expires_at]", fmt.Sprintf(`["ana@example.com",false,%d]`, w.clock.Now().Unix()+60))

	manager := mint(tm.do("POST", tm.path+"/tokens", `{"name":"manager","manage_tokens":true}`).text("token")).text("auth_token")
	w.as(manager, "DELETE", tokens+"/"+sibling.text("token_id"), "").expect(200)
	for range 50 - 6 {
		mint(manager)
	}
	w.as(manager, "POST", tokens, "").expect(429, "50")
	w.clock.Advance(time.Minute)
	w.as(greatGrandchild.text("auth_token"), "GET", tokens, "").expect(401)
	mint(manager)
}

func TestTestTokensNeedTheSettingAndLoopback(t *testing.T) {
	t.Parallel()
	const route = "/admin/workspaces/default/test-token"
	on := func(c *config.Config) { c.Dev.TestTokens = true }
	send(t, "GET", start(t).url+route, "").expect(404)
	send(t, "GET", start(t, on, func(c *config.Config) { c.Listen = ":0" }).url+route, "").expect(404)
	w := start(t, on)
	send(t, "GET", w.url+route, "", "X-Forwarded-For", "192.0.2.1").expect(404)
	w.client("/mcp", w.as("", "GET", route, "").expect(200).text("auth_token")).ping().expect(200)
}
