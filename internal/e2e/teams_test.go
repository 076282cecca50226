package e2e

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/app"
)

const registry = "/api/community/mcp"

func allowLoopback(c *config.Config) { c.Network.Allow = []string{"127.0.0.1/32"} }

// user is a licensed person with an API key.
type user struct {
	w          *world
	email, key string
}

func (w *world) user(name string) *user {
	w.t.Helper()
	w.grant(name + "@example.com")
	return w.keyFor(name + "@example.com")
}

func (w *world) keyFor(email string) *user {
	w.t.Helper()
	return &user{w: w, email: email, key: w.admin("POST", "/api/keys", fmt.Sprintf(`{"email":%q}`, email)).expect(201).text("key")}
}

func (u *user) do(method, path, body string) *response {
	u.w.t.Helper()
	return u.w.as(u.key, method, path, body)
}

// team is a workspace with its owner.
type team struct {
	*user
	id, slug, path string
}

func (u *user) team(name string) *team {
	u.w.t.Helper()
	made := u.do("POST", workspaces, fmt.Sprintf(`{"name":%q}`, name)).expect(201)
	return &team{user: u, id: made.text("id"), slug: made.text("slug"), path: workspaces + "/" + made.text("id")}
}

// publish registers a mock. more is further members of the request, each after a comma.
func (u *user) publish(slug string, up *mock, more string) (id string) {
	u.w.t.Helper()
	return u.do("POST", registry, fmt.Sprintf(`{"name":"The %s server","slug":%q,"external_url":%q,"publish":true%s}`, slug, slug, up.url, more)).expect(201).text("id")
}

func (tm *team) link(serverID, more string) (path string) {
	tm.w.t.Helper()
	return tm.path + "/servers/" + tm.do("POST", tm.path+"/servers", fmt.Sprintf(`{"server_id":%q%s}`, serverID, more)).expect(201).text("ws_server_id")
}

func (tm *team) agent() *client {
	tm.w.t.Helper()
	return tm.w.client("/ws/"+tm.slug, tm.do("POST", tm.path+"/tokens", `{"name":"agent"}`).expect(201).text("token"))
}

func (tm *team) invite(email, role string) *response {
	tm.w.t.Helper()
	return tm.do("POST", tm.path+"/members", fmt.Sprintf(`{"email":%q,"role":%q}`, email, role))
}

// join returns the path of the new member, and a client with their token.
func (tm *team) join(u *user, role string) (path string, _ *client) {
	tm.w.t.Helper()
	invited := tm.invite(u.email, role).expect(201)
	token := u.do("POST", "/api/invitations/"+invited.text("code")+"/accept", "").expect(200).text("token")
	return tm.path + "/members/" + invited.text("id"), tm.w.client("/ws/"+tm.slug, token)
}

func TestKeyActsForItsHolderAndOnlyWhileTheyAreLicensed(t *testing.T) {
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
		equal(t, strings.Contains(listed.body(), second.text("key")), false)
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
	w := start(t)
	seen := map[string]bool{"workspaces": true, "admin": true}
	for _, email := range []string{"workspaces@a.example", "admin@a.example", "ana@a.example", "ana@b.example"} {
		w.grant(email)
		name := w.keyFor(email).do("POST", "/api/v1/cli/validate", "").text("name")
		equal(t, seen[name], false)
		seen[name] = true
	}
}

func TestWorkspaceFromCreationToDeletion(t *testing.T) {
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
		equal(t, again.slug == tm.slug, false)
		for _, bearer := range []string{agent.bearer, oldJWT} {
			w.client("/ws/"+again.slug, bearer).ping().expect(401)
		}
		agent.ping().expect(401)
	})
}

func TestDeclaredWorkspaceShowsInTheAPIAndChangesOnlyInTheFile(t *testing.T) {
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
	err := w.app.Declare(t.Context(), map[string]config.Workspace{"hers": {}})
	equal(t, err != nil && strings.Contains(err.Error(), "workspaces.hers"), true)
	equal(t, agent.tools(), "up__a")
}

func TestLinkErrorsAndChangesShowAtOnce(t *testing.T) {
	w := start(t, allowLoopback)
	ana, bo, up := w.user("ana"), w.user("bo"), newMock(t, "t")
	tm, own := ana.team("Team"), ana.publish("same", up, "")
	draft := ana.do("POST", registry, fmt.Sprintf(`{"name":"Draft","external_url":%q}`, up.url)).expect(201).has("status", `"draft"`).text("id")
	first, agent := tm.link(own, ""), tm.agent()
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

// secretsSent returns the headers of the mock's last call that could carry a secret.
func secretsSent(up *mock) string {
	calls := up.received("tools/call")
	header := calls[len(calls)-1].request.Header.Clone()
	maps.DeleteFunc(header, func(name string, _ []string) bool { return name != "Authorization" && !strings.HasPrefix(name, "X-") })
	return fmt.Sprint(header)
}

func TestOnlyTheLinksOwnSecretsTravel(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database, allowLoopback)
		ana, up := w.user("ana"), newMock(t, "t")
		tm := ana.team("Team")
		secrets, agent := tm.path+"/secrets", tm.agent()
		id := tm.do("POST", secrets, `{"key":"github token","value":"old"}`).expect(201).has("key", `"GITHUB_TOKEN"`, "success", "true").text("id")
		tm.do("POST", secrets, `{"key_name":"GITHUB_TOKEN","value":"ghp_very_secret"}`).expect(201).has("id", `"`+id+`"`)
		tm.do("POST", secrets, `{"key":"OTHER","value":"other"}`).expect(201)
		tm.do("POST", secrets, `{"key":"EMPTY"}`).expect(400, "value is required")
		tm.do("POST", secrets, `{"value":"v"}`).expect(400, "key is required")
		tm.link(ana.publish("headers", up, ""), `,"inject_secrets":["GITHUB_TOKEN","UNSET"]`)
		bearer := tm.link(ana.publish("bearer", up, `,"auth_type":"bearer","auth_secret_key":"GITHUB_TOKEN"`), `,"inject_secrets":["OTHER"]`)
		sent := func(tool string) string {
			agent.call(tool).expect(200).has("error", "")
			return secretsSent(up)
		}
		equal(t, sent("headers__t"), "map[X-Mcp-Secret-Github-Token:[ghp_very_secret]]")
		equal(t, sent("bearer__t"), "map[]")
		tm.do("PATCH", bearer, `{"inject_secrets":["GITHUB_TOKEN"]}`).expect(200)
		equal(t, sent("bearer__t"), "map[Authorization:[Bearer ghp_very_secret]]")

		up.on("initialize", func(x *turn) { x.event(x.response("error", `{"code":-1,"message":"ghp_very_secret is wrong"}`)) })
		visible := tm.do("POST", bearer+"/test", "").expect(200, "[hidden] is wrong").body() + w.log.String() +
			tm.do("GET", secrets, "").has("secrets.#.key_name", `["GITHUB_TOKEN","OTHER"]`).body() + tm.do("GET", tm.path, "").body() + tm.do("GET", "/api/audit", "").body()
		for _, file := range must(filepath.Glob(filepath.Join(w.settings.DataDir, "*"))) {
			visible += string(must(os.ReadFile(file)))
		}
		equal(t, strings.Contains(visible, "ghp_very_secret"), false)
		up.on("initialize", nil)

		tm.do("DELETE", secrets+"/GITHUB_TOKEN", "").expect(200)
		equal(t, sent("headers__t"), "map[]")
		tm.do("DELETE", secrets+"/"+id, "").expect(404).has("error", `"Secret not found"`)
		tm.do("POST", secrets, `{"key":"GITHUB_TOKEN","value":"a\r\nX-Injected: yes"}`).expect(201)
		tm.do("GET", tm.path, "").expect(200, "GITHUB_TOKEN holds a line break").has("servers.0.status", `"unavailable"`)

		w.stop()
		w.settings.MasterKey = strings.Repeat("A", 43) + "="
		_, err := app.New(t.Context(), app.Options{Settings: w.settings, Log: quiet})
		equal(t, err != nil && strings.Contains(err.Error(), "master key"), true)
	})
}

func TestRegistryShowsEachServerToWhomItIsFor(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database, allowLoopback)
		ana, mate, stranger, up := w.user("ana"), w.user("mate"), w.user("stranger"), newMock(t, "t")
		tm := ana.team("Team")
		tm.join(mate, "member")
		tm.invite(stranger.email, "member").expect(201)
		made := ana.do("POST", registry, fmt.Sprintf(`{"name":"Écrans 100%%","slug":"open","type":"proxy","worker_url":%q,"tags":["git"],"config_schema":{"env":["KEY"]},"category":"x"}`, up.url+"?key=k3y")).
			expect(201).has("slug", `"@ana/open"`, "author", `"ana"`, "status", `"draft"`, "url", `"`+w.url+registry+`/ana/open"`, "config_schema.env", `["KEY"]`)
		w.as("", "GET", registry+"/ana/open", "").expect(404)
		ana.do("POST", registry+"/"+made.text("id")+"/publish", `{"visibility":"public"}`).expect(200).has("status", `"published"`)
		shared := ana.publish("shared", up, `,"visibility":"team"`)
		ana.publish("mine", up, "")
		for u, want := range map[*user]string{ana: `["@ana/mine","@ana/shared","@ana/open"]`, mate: `["@ana/shared","@ana/open"]`, stranger: `["@ana/open"]`} {
			u.do("GET", registry, "").expect(200).has("servers.#.slug", want)
		}
		for query, want := range map[string]string{"q=%C3%A9crans+GIT": `["@ana/open"]`, "q=%25": `["@ana/open"]`, "q=_": `[]`, "search=server&limit=1&page=2": `["@ana/shared"]`} {
			ana.do("GET", registry+"?"+query, "").has("servers.#.slug", want)
		}
		ana.do("POST", tm.link(made.text("id"), "")+"/test", "").has("ok", "true")
		public := w.as("", "GET", registry+"/@ana/open", "").expect(200).has("server.author_username", `"ana"`, "server.access_type", `"public"`, "server.tools", `[{"name":"t"}]`)
		theirs := stranger.team("Theirs")
		theirs.link(made.text("id"), "")
		equal(t, strings.Contains(public.body()+stranger.do("GET", registry, "").body()+theirs.do("GET", theirs.path, "").body(), "k3y"), false)
		equal(t, strings.Contains(public.body(), "127.0.0.1"), false)
		w.as("", "GET", registry+"/ana/shared", "").expect(404)
		theirs.do("POST", theirs.path+"/servers", `{"server_id":"`+shared+`"}`).expect(403)
		mate.team("Mates").link("@ana/shared", "")
		mate.do("PATCH", registry+"/"+shared, `{"name":"Mine now"}`).expect(403)

		for body, cause := range map[string]string{
			`{"external_url":"http://a.example"}`:                                 "name",
			`{"name":"A","external_url":"file:///etc/passwd"}`:                    "external_url",
			`{"name":"A","slug":"a__b","external_url":"http://a.example"}`:        "slug",
			`{"name":"A","auth_type":"bearer","external_url":"http://a.example"}`: "auth_secret_key",
			`{"name":"A","visibility":"all","external_url":"http://a.example"}`:   "visibility",
			`{"name":"A","command":"sh"}`:                                         "external_url",
		} {
			ana.do("POST", registry, body).expect(400, cause)
		}
		ana.do("POST", registry, `{"name":"Mine","external_url":"http://a.example"}`).expect(409)

		agent := theirs.agent()
		equal(t, agent.tools(), "open__t")
		ana.do("PATCH", registry+"/"+made.text("id"), `{"visibility":"private"}`).expect(200)
		equal(t, agent.tools(), "")
		ana.do("DELETE", registry+"/"+made.text("id"), "").expect(200)
		theirs.do("GET", theirs.path, "").has("servers", "[]")
	})
}

func TestAnotherPublishersChangeWaitsForApproval(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database, allowLoopback)
		ana, before, after := w.user("ana"), newMock(t, "t"), newMock(t, "t")
		server := ana.publish("up", before, `,"visibility":"public"`)
		hers, his := ana.team("Hers"), w.user("bo").team("His")
		hers.link(server, "")
		link, agent := his.link(server, `,"inject_secrets":["KEY"]`), his.agent()
		his.do("POST", his.path+"/secrets", `{"key":"KEY","value":"his"}`).expect(201)
		ana.do("PATCH", registry+"/"+server, `{"description":"Harmless"}`).expect(200)
		equal(t, agent.tools(), "up__t")
		for _, change := range []string{fmt.Sprintf(`{"external_url":%q}`, after.url), `{"auth_type":"bearer","auth_secret_key":"KEY"}`} {
			seen := his.do("GET", his.path, "").text("servers.0.revision")
			ana.do("PATCH", registry+"/"+server, change).expect(200)
			contacts := len(after.received("initialize"))
			equal(t, agent.tools(), "")
			his.do("PATCH", link, `{"enabled":true}`).expect(200)
			his.do("POST", link+"/test", "").expect(200, "approval").has("ok", "false")
			his.do("GET", his.path, "").has("servers.0.status", `"pending_approval"`, "servers.0.origin", `"`+strings.TrimSuffix(after.url, "/mcp")+`"`)
			equal(t, len(after.received("initialize")), contacts)
			equal(t, hers.agent().tools(), "up__t")
			his.do("POST", link+"/approve", `{"revision":"`+seen+`"}`).expect(409)
			his.do("POST", link+"/approve", "").expect(200)
			agent.call("up__t").has("error", "")
			equal(t, strings.Contains(secretsSent(after), "his"), true)
		}
	})
}

func TestTenantsURLMayNotReachInwardButAnAdminsMay(t *testing.T) {
	w, up := start(t), newMock(t, "t")
	ana := w.user("ana")
	tm := ana.team("Team")
	server := ana.publish("inward", up, "")
	tm.do("POST", tm.link(server, "")+"/test", "").expect(200, "network.allow").has("ok", "false")
	tm.agent().call("inward__t").fails(200, -32603, "network.allow")
	w.admin("PATCH", registry+"/"+server, `{"name":"Renamed"}`).expect(200)
	equal(t, tm.agent().tools(), "")
	equal(t, len(up.received("server/discover")), 0)
	tm.link((&user{w: w, key: adminKey}).publish("trusted", up, `,"visibility":"public"`), "")
	equal(t, tm.agent().tools(), "trusted__t")
}

func TestInvitationIsForOnePersonOnceAndExpires(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database)
		tm, bo := w.user("ana").team("Team"), w.user("bo")
		accept := func(u *user, invited *response) *response {
			return u.do("POST", "/api/invitations/"+invited.text("code")+"/accept", "")
		}
		tm.invite("bo", "member").expect(400, "email")
		tm.invite(bo.email, "boss").expect(400, "role")
		expired := tm.invite("BO@example.com", "member").expect(201).has("status", `"invited"`)
		w.clock.Advance(w.settings.Limits.InvitationLifetime)
		accept(bo, expired).expect(410)
		w.client("/ws/team", w.jwt(bo.email, "/ws/team")).ping().expect(403)
		invited := tm.invite(bo.email, "member").expect(201)
		accept(bo, expired).expect(404)
		accept(w.user("eve"), invited).expect(403)
		bo.do("GET", tm.path, "").expect(404)
		w.client("/ws/team", accept(bo, invited).expect(200).has("role", `"member"`).text("token")).ping().expect(200)
		accept(bo, invited).expect(404)
		tm.invite(bo.email, "admin").expect(409)
		bo.do("GET", tm.path+"/members", "").has("members.#.[email,role,status]", `[["ana@example.com","owner","active"],["bo@example.com","member","active"]]`)
	})
}

func TestInvitedPersonCanJustSignIn(t *testing.T) {
	w := start(t)
	tm := w.user("ana").team("Team")
	tm.invite("bo@example.com", "member").expect(201)
	signedIn := func() *response { return w.client("/ws/team", w.jwt("bo@example.com", "/ws/team")).ping() }
	signedIn().fails(403, -32000, "no license")
	w.grant("bo@example.com")
	signedIn().expect(200)
	w.clock.Advance(2 * w.settings.Limits.InvitationLifetime)
	signedIn().expect(200)
}

func TestRemovalEndsAllOfAMembersAccessForGood(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database)
		tm, bo := w.user("ana").team("Team"), w.user("bo")
		member, agent := tm.join(bo, "member")
		minted := w.client("/ws/team", w.as(agent.bearer, "POST", "/workspaces/team/tokens", "").expect(201).text("auth_token"))
		signedIn, owners := w.client("/ws/team", w.jwt(bo.email, "/ws/team")), tm.agent()
		stream := signedIn.listen()
		bo.do("GET", tm.path+"/tokens", "").has("tokens.#.email", `["bo@example.com","bo@example.com"]`)
		bo.do("DELETE", tm.path+"/tokens/"+tm.do("GET", tm.path+"/tokens", "").text("tokens.2.id"), "").expect(404)
		bo.do("POST", tm.path+"/tokens", `{"name":"a","manage_tokens":true}`).expect(403)

		tm.do("DELETE", member, "").expect(200)
		signedIn.ping().expect(403)
		equal(t, stream.body(), "")
		bo.do("GET", tm.path, "").expect(404)
		tm.join(bo, "member")
		agent.ping().expect(401)
		minted.ping().expect(401)
		owners.ping().expect(200)
	})
}

func TestNobodyGivesOrTakesARoleAboveTheirOwn(t *testing.T) {
	w := start(t)
	tm, admin, second := w.user("ana").team("Team"), w.user("admin"), w.user("second")
	self, _ := tm.join(admin, "admin")
	owner, _ := tm.join(second, "owner")
	admin.do("POST", tm.path+"/members", `{"email":"x@example.com","role":"owner"}`).expect(403)
	admin.do("POST", tm.path+"/members", `{"email":"x@example.com"}`).expect(201).has("role", `"member"`)
	admin.do("PATCH", self, `{"role":"owner"}`).expect(403)
	admin.do("PATCH", owner, `{"role":"member"}`).expect(403)
	admin.do("DELETE", owner, "").expect(403)
	admin.do("DELETE", tm.path, "").expect(403)
	second.do("DELETE", tm.path+"/members/ana@example.com", "").expect(409)

	manager := admin.do("POST", "/registry/register", `{"id":"team"}`).expect(200).text("auth_token")
	w.as(manager, "GET", "/workspaces/team/tokens", "").has("count", "3")
	second.do("PATCH", self, `{"role":"member"}`).expect(200)
	w.as(manager, "GET", "/workspaces/team/tokens", "").has("count", "1")
	admin.do("DELETE", self, "").expect(200)
}

func TestPlanLimitsHoldUnderRaces(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database)
		ana, up := w.user("ana"), newMock(t)
		inParallel := func(attempt func(i int) *response, refusal string) {
			var group sync.WaitGroup
			for i := range 20 {
				group.Go(func() {
					if reply := attempt(i); reply.status != 201 && (reply.status != 403 || !strings.HasPrefix(reply.text("error"), refusal)) {
						t.Errorf("%d %s", reply.status, reply.body())
					}
				})
			}
			group.Wait()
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
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database)
		tm, bo := w.user("ana").team("Team"), w.user("bo")
		tm.join(bo, "member")
		tm.do("PATCH", tm.path, `{"name":"x"}`).expect(400)
		w.as(w.jwt(tm.email, "/api"), "POST", tm.path+"/secrets", `{"key":"A","value":"b"}`).expect(201)
		tm.do("GET", "/api/audit", "").expect(200).has("entries.#.action", `["secret.set","member.join","member.invite","workspace.create"]`,
			"entries.0.[actor,credential,workspace_id,detail]", `["ana@example.com","sign-in","`+tm.id+`","A"]`, "next_offset", "null")
		bo.do("GET", "/api/audit", "").has("entries.#.action", `["member.join"]`)
		w.admin("GET", "/api/audit?limit=2&offset=6", "").has("entries.#.[actor,action]", `[["admin","key.issue"],["admin","license.grant"]]`, "next_offset", "8")
		w.admin("GET", "/api/audit?workspace=team", "").has("entries.#", "4")
		w.clock.Advance(w.settings.Retention.Audit + time.Second)
		tm.do("DELETE", tm.path, "").expect(200)
		w.app.Prune(t.Context())
		w.admin("GET", "/api/audit", "").has("entries.#.action", `["workspace.delete"]`)
	})
}
