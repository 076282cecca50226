package e2e

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/app"
)

// secretsSent returns the headers of the mock's last call that could carry a secret.
func secretsSent(up *mock) string {
	calls := up.received("tools/call")
	header := calls[len(calls)-1].request.Header.Clone()
	maps.DeleteFunc(header, func(name string, _ []string) bool { return name != "Authorization" && !strings.HasPrefix(name, "X-") })
	return fmt.Sprint(header)
}

func TestOnlyTheLinksOwnSecretsTravel(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database, allowLoopback)
		ana := w.user("ana")
		up := newMock(t, "t")
		tm := ana.team("Team")
		secrets := tm.path + "/secrets"
		agent := tm.agent()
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
		lacks(t, visible, "ghp_very_secret")
		up.on("initialize", nil)

		tm.do("DELETE", secrets+"/GITHUB_TOKEN", "").expect(200)
		equal(t, sent("headers__t"), "map[]")
		tm.do("DELETE", secrets+"/"+id, "").expect(404).has("error", `"Secret not found"`)
		tm.do("POST", secrets, `{"key":"GITHUB_TOKEN","value":"a\r\nX-Injected: yes"}`).expect(201)
		tm.do("GET", tm.path, "").expect(200, "GITHUB_TOKEN holds a line break").has("servers.0.status", `"unavailable"`)

		w.stop()
		w.settings.MasterKey = strings.Repeat("A", 43) + "="
		_, err := app.New(bounded(t), app.Options{Settings: w.settings, Log: quiet})
		errorSays(t, err, "master key")
	})
}

func TestRegistryShowsEachServerToWhomItIsFor(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database, allowLoopback)
		ana := w.user("ana")
		mate := w.user("mate")
		stranger := w.user("stranger")
		up := newMock(t, "t")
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
		lacks(t, public.body()+stranger.do("GET", registry, "").body()+theirs.do("GET", theirs.path, "").body(), "k3y")
		lacks(t, public.body(), "127.0.0.1")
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
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database, allowLoopback)
		ana := w.user("ana")
		before := newMock(t, "t")
		after := newMock(t, "t")
		server := ana.publish("up", before, `,"visibility":"public"`)
		hers, his := ana.team("Hers"), w.user("bo").team("His")
		hers.link(server, "")
		link := his.link(server, `,"inject_secrets":["KEY"]`)
		agent := his.agent()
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
			contains(t, secretsSent(after), "his")
		}
	})
}

func TestTenantsURLMayNotReachInwardButAnAdminsMay(t *testing.T) {
	t.Parallel()
	w := start(t)
	up := newMock(t, "t")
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
