package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
)

func TestKeyActsForItsHolderAndOnlyWhileTheyAreLicensed(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database, func(c *config.Config) { c.OAuth.Admins = []string{"ops@example.com"} })
		ana := w.keyFor("Ana@example.com")
		ana.do("GET", workspaces, "").expect(403, "has no license")
		w.as(w.jwt("ana@example.com", "/api"), "GET", workspaces, "").expect(403, "has no license")
		w.grant("ana@example.com")
		ana.do("POST", "/api/v1/cli/validate", "").expect(200).has("keyType", `"account"`, "email", `"ana@example.com"`, "name", `"ana"`, "admin", "false")
		w.as("ak_wrong", "POST", "/api/v1/cli/validate", "").expect(401).has("error.code", `"UNAUTHORIZED"`)
		ana.do("POST", "/api/keys", `{"email":"ops@example.com"}`).expect(403)

		second := w.as(w.jwt("ana@example.com", "/api"), "POST", "/api/keys", `{"name":"laptop"}`).expect(201)
		w.as(w.jwt("ana@example.com", "/mcp"), "GET", "/api/keys", "").expect(401)
		listed := w.as(second.text("key"), "GET", "/api/keys", "").expect(200).has("keys.#.name", `["API key","laptop"]`)
		lacks(t, listed.body(), second.text("key"))
		w.user("bo").do("DELETE", "/api/keys/"+second.text("id"), "").expect(404)
		ana.do("DELETE", "/api/keys/"+second.text("id"), "").expect(200)
		w.as(second.text("key"), "GET", "/api/keys", "").expect(401)

		ops := w.keyFor("ops@example.com")
		ops.do("GET", ana.team("Hers").path, "").expect(200)
		agent := ops.team("Ops").agent()
		agent.ping().expect(200)
		w.settings.OAuth.Admins = nil
		w.restart()
		ops.do("GET", workspaces, "").expect(403, "has no license")
		agent.at(w.url + "/ws/ops").ping().expect(403)
	})
}

func TestUsernamesAreUniqueAndNeverReserved(t *testing.T) {
	t.Parallel()
	w := start(t)
	seen := map[string]bool{"workspaces": true, "admin": true}
	for _, email := range []string{"workspaces@a.example", "admin@a.example", "ana@a.example", "ana@b.example"} {
		w.grant(email)
		name := w.keyFor(email).do("POST", "/api/v1/cli/validate", "").text("name")
		if seen[name] {
			t.Errorf("%s got the name %q, want one that is neither taken nor reserved", email, name)
		}
		seen[name] = true
	}
}

func TestWorkspaceFromCreationToDeletion(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database, allowLoopback)
		ana, bo := w.user("ana"), w.user("bo")
		tm := ana.team("My Workspace")
		tm.link(ana.publish("github", newMock(t, "a", "b"), `,"description":"Code"`), `,"inject_secrets":["github-token"],"display_order":3`)
		tm.do("POST", tm.path+"/secrets", `{"key":"A","value":"a"}`).expect(201)
		agent := tm.agent()
		equal(t, agent.tools(), "github__a github__b")
		w.clock.Advance(time.Minute)
		tm.do("PATCH", tm.path, `{"name":"Updated Name","description":"Updated description"}`).expect(200).has("success", "true")
		tm.do("PATCH", tm.path, `{"name":"x","description":"lost"}`).expect(400, "name is required (min 2 characters)")
		tm.do("PATCH", tm.path, `{"access":"licensed"}`).expect(403)
		tm.do("GET", workspaces+"/my-workspace", "").expect(200).has("name", `"Updated Name"`, "description", `"Updated description"`, "slug", `"my-workspace"`,
			"updated_at", fmt.Sprint(w.clock.Now().Unix()),
			"servers.0.[slug,name,description,hosted,access_type,star_count,tool_count,is_function,inject_secrets,enabled,display_order]",
			`["@ana/github","The github server","Code",false,"private",0,2,false,["GITHUB_TOKEN"],true,3]`)
		tm.do("GET", workspaces, "").has("workspaces.#.server_count", "[1]")
		tm.do("GET", tm.path+"/tools", "").has("tools.0", `{"name":"github__a","description":"","server_slug":"github","input_schema":{"type":"object"}}`)
		bo.do("GET", workspaces, "").has("workspaces", "[]")

		oldJWT := w.jwt("ana@example.com", "/ws/my-workspace")
		tm.do("DELETE", tm.path, "").expect(200).has("success", "true")
		tm.do("GET", tm.path, "").expect(404)
		again := ana.team("My Workspace")
		differs(t, again.slug, tm.slug)
		for _, bearer := range []string{agent.bearer, oldJWT} {
			w.client("/ws/"+again.slug, bearer).ping().expect(401)
		}
		agent.ping().expect(401)
	})
}

func TestDeclaredWorkspaceShowsInTheAPIAndChangesOnlyInTheFile(t *testing.T) {
	t.Parallel()
	w := start(t, declaring("ours", config.Workspace{Access: config.AccessTokens, Servers: []config.Server{newMock(t, "a").as("up")}}))
	const ours = workspaces + "/ours"
	w.admin("GET", ours, "").has("declared", "true", "access", `"tokens"`, "servers.#.ws_server_id", `["up"]`)
	w.admin("POST", ours+"/servers/up/test", "").has("tools", `["a"]`)
	w.admin("PATCH", ours+"/servers/up", `{"enabled":false}`).expect(409, "settings file")
	w.admin("PATCH", ours, `{"access":"members"}`).expect(409, "settings file")
	w.admin("DELETE", ours, "").expect(409)
	w.admin("DELETE", workspaces+"/default", "").expect(409)
	agent := w.agentOf("ours")
	w.user("ana").team("Hers")
	err := w.reload(declaring("hers", config.Workspace{}))
	errorSays(t, err, "workspaces.hers")
	equal(t, agent.tools(), "up__a")
}

func TestLinkErrorsAndChangesShowAtOnce(t *testing.T) {
	t.Parallel()
	w := start(t, allowLoopback)
	ana := w.user("ana")
	bo := w.user("bo")
	up := newMock(t, "t")
	tm := ana.team("Team")
	own := ana.publish("same", up, "")
	draft := ana.do("POST", registry, fmt.Sprintf(`{"name":"Draft","external_url":%q}`, up.url)).expect(201).has("status", `"draft"`).text("id")
	first := tm.link(own, "")
	agent := tm.agent()
	for _, tt := range []struct {
		body   string
		status int
		text   string
	}{
		{`{}`, 400, "server_id or function_id is required"},
		{`{"server_id":"` + bo.publish("hidden", up, "") + `"}`, 403, "This skill is private"},
		{`{"server_id":"nothing"}`, 404, "MCP server not found or not published"},
		{`{"server_id":"` + draft + `"}`, 404, "MCP server not found or not published"},
		{`{"server_id":"` + own + `"}`, 409, "Server is already in this workspace"},
		{`{"server_id":"` + own + `","display_order":10000}`, 400, "display_order"},
		{`{"server_id":"` + own + `","inject_secrets":"A"}`, 400, "inject_secrets"},
	} {
		tm.do("POST", tm.path+"/servers", tt.body).expect(tt.status, tt.text)
	}
	tm.link(bo.publish("same", up, `,"visibility":"public"`), "")
	equal(t, agent.tools(), "same__t same-bo__t")
	for _, step := range [][2]string{
		{`{"display_order":1}`, "same-bo__t same__t"}, {`{"enabled":false}`, "same-bo__t"}, {`{"disabled":false}`, "same-bo__t same__t"}, {`{"disabled":true}`, "same-bo__t"},
	} {
		tm.do("PATCH", first, step[0]).expect(200)
		equal(t, agent.tools(), step[1])
	}
	agent.call("same__t").fails(200, -32602, "Unknown tool")
	tm.do("PATCH", first, `{"enabled":true,"disabled":true}`).expect(400, "disabled")
	tm.do("POST", first+"/test", "").expect(200).has("@this", `{"ok":true,"tools_count":1,"tools":["t"]}`+"\n")
	up.on("*", func(x *turn) { x.write(401, "text/plain", "") })
	tm.do("POST", first+"/test", "").expect(200).has("ok", "false", "error", `"HTTP 401: Unauthorized"`)
	tm.do("DELETE", first, "").expect(200)
	tm.do("DELETE", first, "").expect(404)
}

func TestPlanLimitsHoldUnderRaces(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database)
		ana := w.user("ana")
		up := newMock(t)
		inParallel := func(attempt func(i int) *response, refusal string) {
			concurrently(t, 20, func(i int) {
				if reply := attempt(i); reply.status != 201 && (reply.status != 403 || !strings.HasPrefix(reply.text("error"), refusal)) {
					t.Errorf("got %d, want 201, or 403 with %q: %s", reply.status, refusal, reply.body())
				}
			})
		}
		inParallel(func(int) *response { return ana.do("POST", workspaces, `{"name":"Same"}`) }, "MCP workspace limit reached")
		inParallel(func(int) *response { return w.admin("POST", workspaces, `{"name":"Admin's"}`) }, "none")
		ana.do("GET", workspaces, "").has("workspaces.#", "3")
		w.admin("GET", workspaces, "").has("workspaces.#", "24")
		for i := range 20 {
			ana.publish(fmt.Sprint("s", i), up, "")
		}
		inParallel(func(i int) *response {
			return ana.do("POST", workspaces+"/same/servers", fmt.Sprintf(`{"server_id":"@ana/s%d"}`, i))
		}, "Server limit reached")
		ana.do("GET", workspaces+"/same", "").has("servers.#", "5")
	})
}

func TestEachChangeIsAuditedWithWhoMadeIt(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database)
		tm := w.user("ana").team("Team")
		bo := w.user("bo")
		tm.join(bo, "member")
		tm.do("PATCH", tm.path, `{"name":"x"}`).expect(400)
		w.as(w.jwt(tm.email, "/api"), "POST", tm.path+"/secrets", `{"key":"A","value":"b"}`).expect(201)
		tm.do("GET", "/api/audit", "").expect(200).has("entries.#.action", `["secret.set","member.join","member.invite","workspace.create"]`,
			"entries.0.[actor,credential,workspace_id,detail]", `["ana@example.com","sign-in","`+tm.id+`","A"]`, "next_offset", "null")
		bo.do("GET", "/api/audit", "").has("entries.#.action", `["member.join"]`)
		w.admin("GET", "/api/audit?limit=2&offset=6", "").has("entries.#.[actor,action]", `[["admin","key.issue"],["admin","license.grant"]]`, "next_offset", "8")
		w.admin("GET", "/api/audit?workspace=team", "").has("entries.#", "4", "workspace_slugs", `{"`+tm.id+`":"team"}`)
		w.clock.Advance(w.settings.Retention.Audit + time.Second)
		tm.do("DELETE", tm.path, "").expect(200)
		w.app.Prune(bounded(t))
		w.admin("GET", "/api/audit", "").has("entries.#.action", `["workspace.delete"]`)
	})
}
