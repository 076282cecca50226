//go:build linux

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
)

// pagesOnControls share one example workspace, and are followed in this order.
var pagesOnControls = []string{"tool-rules.md", "personal-accounts.md", "forwarded-identity.md", "tool-search.md", "pinning.md"}

// controlled is the workspace that those pages speak of. One tool of github waits for approval.
type controlled struct {
	*team
	bo       *client
	tracker  *mock
	revision string
}

func newControlled(t *testing.T) controlled {
	github, tracker := newMock(t, "add_label", "delete_issue"), newMock(t, "find")
	tm := start(t, allowLoopback).user("ana").team("Team")
	link := tm.link(tm.publish("github", github, ""), `,"pin":true`)
	tm.link(tm.publish("tracker", tracker, `,"auth_type":"bearer","auth_secret_key":"TRACKER_KEY"`), `,"inject_secrets":["TRACKER_KEY"]`)
	tm.link(tm.publish("docs", newMock(t), `,"auth_type":"oauth"`), "")
	_, bo := tm.join(tm.w.user("bo"), "member")
	equal(t, bo.tools(), "github__add_label github__delete_issue tracker__find docs__connect")
	github.offer(tool("add_label"), tool("delete_issue"), `{"name":"get_issue","annotations":{"readOnlyHint":true}}`)
	tm.w.clock.Advance(tm.w.settings.Limits.ListTTL)
	bo.call("github__get_issue").fails(200, -32602, "Unknown tool")
	return controlled{team: tm, bo: bo, tracker: tracker, revision: tm.do("GET", link+"/changes", "").has("changes.#", "1").text("tools_revision")}
}

// hasFollowedThePages checks the outcome of the pages' examples, given what they printed.
func (c controlled) hasFollowedThePages(printed string) {
	t := c.w.t
	triage := c.w.client("/ws/team", regexp.MustCompile(`mwt_[\w-]+`).FindString(printed))
	equal(t, triage.tools(), "search_tools call_tool")
	c.do("PATCH", c.path, `{"tool_search":false}`).expect(200)
	equal(t, triage.tools(), "github__add_label github__get_issue")
	equal(t, c.bo.tools(), "github__get_issue docs__connect")
	ana := c.agent()
	equal(t, ana.tools(), "github__add_label github__get_issue tracker__find docs__connect")
	ana.call("tracker__find").expect(200)
	equal(t, secretsSent(c.tracker), "map[Authorization:[Bearer my-own-key]]")
	has(t, c.w.identityIn(c.tracker, "tools/call"), "email", `"ana@example.com"`)
	c.do("GET", c.path, "").has("servers.2.[client_id,scopes]", `["tollgate",["documents.read"]]`)
	matches(t, printed, `/connect\?link=.*TRACKER_KEY.*tracker.*github__add_label.*get_issue.*readOnlyHint.*`+c.revision)
}

func TestPagesOnControlsWorkThroughTheAPI(t *testing.T) {
	c := newControlled(t)
	var requests []string
	for _, page := range pagesOnControls {
		requests = append(requests, examples(page, "http")...)
	}
	var printed string
	fill := strings.NewReplacer(" W/", " "+workspaces+"/", "$REVISION", c.revision)
	for line := range strings.Lines(fill.Replace(strings.Join(requests, ""))) {
		method, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
		path, body, _ := strings.Cut(rest, " ")
		reply := c.do(method, path, body)
		if reply.status >= 300 {
			t.Fatalf("%s %s got %d, want success: %s", method, path, reply.status, reply.body())
		}
		printed += reply.body()
	}
	c.hasFollowedThePages(printed)
}

func TestPagesOnControlsWorkThroughTheCLI(t *testing.T) {
	c := newControlled(t)
	sh := newShell(t, "TOLLGATE_URL="+c.w.url, "TOLLGATE_API_KEY="+c.key, "REVISION="+c.revision)
	var printed string
	for _, page := range pagesOnControls {
		printed += follow(t, page, sh.dir, sh.env...)
	}
	c.hasFollowedThePages(printed)

	sh.run("workspace token list team", `Triage.*allow github__get_issue,github__add_label`)
	sh.run("workspace member list team", `bo@example.com.*read-only`)
	sh.run("workspace server list team", `deny github__delete_\*`)
	sh.run("workspace server changes team github", "No tool waits")
	sh.fail("workspace server approve team github --tools-revision "+c.revision, "changed again")
	sh.fail("workspace token create team --name bad --deny ok,[", `deny\[1\] must be`)

	sh.run("workspace server update team github --deny=", "Updated")
	sh.run("workspace member rules team bo@example.com --read-only=false --allow github__delete_*", "Updated")
	equal(t, c.bo.tools(), "github__delete_issue")
	sh.run("workspace secret delete team TRACKER_KEY --personal", "Deleted")
	sh.run("workspace secret list team --personal", "No secrets")
}

// variablesOfTheDocs are those that the settings in the docs refer to.
var variablesOfTheDocs = map[string]string{
	"DOCS_CLIENT_SECRET": "secret",
	"LICENSE_DESK_KEY":   adminKey,
	"LICENSE_SECRET":     newSecret,
	"NOTES_URL":          "http://127.0.0.1:9001/mcp",
	"CLOCK_URL":          "http://127.0.0.1:9002/mcp",
}

func loadSettings(t *testing.T, text string) (config.Config, error) {
	file := filepath.Join(t.TempDir(), "tollgate.yaml")
	equal(t, os.WriteFile(file, []byte(text), 0o600), nil)
	return config.Load(file, func(name string) (string, bool) {
		value, ok := variablesOfTheDocs[name]
		return value, ok
	})
}

func TestMalformedControlsInTheSettingsAreRefusedByName(t *testing.T) {
	const server = "workspaces: {default: {servers: {up: {%s}}}}"
	for text, want := range map[string]string{
		`plans: {free: {allow: [ok, "a b"]}}`:                              `plans.free.allow\[1\] must be`,
		fmt.Sprintf(server, `command: x, deny: ["up__["]`):                 `servers.up.deny\[0\] must be`,
		fmt.Sprintf(server, `command: x, read_only: maybe`):                `servers.up.read_only`,
		fmt.Sprintf(server, `command: x, forward_identity: true`):          `servers.up.forward_identity goes only with url`,
		fmt.Sprintf(server, `url: "https://a.example", scopes: [a]`):       `servers.up.scopes goes only with auth_type: oauth`,
		fmt.Sprintf(server, `url: "https://a.example", auth_type: bearer`): `servers.up.auth_type .*needs auth_secret_key`,
	} {
		_, err := loadSettings(t, text)
		matches(t, fmt.Sprint(err), `tollgate.yaml:1: .*`+want)
	}
}

func TestSettingsFileTurnsEachControlOn(t *testing.T) {
	up := newMock(t).offer(`{"name":"read_note","annotations":{"readOnlyHint":true}}`, tool("write_note"), tool("drop_note"), tool("other"))
	server := runBinary(t, t.TempDir(), fmt.Sprintf(`
plans:
  free: {read_only: true}
workspaces:
  default:
    tool_search: true
    servers:
      up:
        url: %s
        allow: ["*_note"]
        deny: [up__drop_note]
        pin: true
        forward_identity: true
        inject_secrets: [KEY]
`, up.url))
	agent := server.agent()
	equal(t, agent.search("read other"), "up__read_note")
	equal(t, agent.search("write drop"), "up__write_note")
	server.admin("GET", workspaces+"/default", "").has("servers.0.[pin,deny]", `[true,["up__drop_note"]]`)

	server.admin("POST", licenses, `{"email":"bo@example.com"}`).expect(201)
	code := server.admin("POST", workspaces+"/default/members", `{"email":"bo@example.com"}`).text("code")
	key := server.admin("POST", "/api/keys", `{"email":"bo@example.com"}`).text("key")
	agent.bearer = send(t, "POST", server.URL+"/api/invitations/"+code+"/accept", "", "X-API-Key", key).expect(200).text("token")
	send(t, "POST", server.URL+workspaces+"/default/secrets", `{"key":"KEY","value":"own","personal":true}`, "X-API-Key", key).expect(201)
	equal(t, agent.search("note"), "up__read_note")
	agent.call("up__read_note").expect(200)
	equal(t, secretsSent(up), "map[X-Mcp-Secret-Key:[own]]")
	matches(t, up.received("tools/call")[0].request.Header.Get("Tollgate-Identity"), `^ey[\w-]+\.ey[\w-]+\.[\w-]+$`)
}
