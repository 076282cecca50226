package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
)

func toolAbout(name, description string) string {
	return fmt.Sprintf(`{"name":%q,"description":%q,"inputSchema":{"type":"object"}}`, name, description)
}

// relist has a server offer other tools, and waits until Tollgate has read them.
func (tm *team) relist(up *mock, definitions ...string) {
	tm.w.t.Helper()
	up.offer(definitions...)
	tm.w.clock.Advance(tm.w.settings.Limits.ListTTL)
	// A call to an unknown name waits for the reading.
	tm.do("POST", tm.path+"/tools/up__unknown", "").expect(400, "Unknown tool")
}

func pinnedTeam(t *testing.T, up *mock, options ...option) (_ *team, link string) {
	tm := teamWith(t, up, options...)
	link = tm.path + "/servers/up"
	tm.do("PATCH", link, `{"pin":true}`).expect(200)
	tm.do("GET", link+"/changes", "").expect(200).has("changes", "[]")
	return tm, link
}

func TestNewAndChangedToolsWaitForApprovalAlsoAfterARestart(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		up := newMock(t).offer(tool("same"), toolAbout("send", "Sends mail."))
		tm, link := pinnedTeam(t, up, database)
		w := tm.w
		agent := tm.agent()
		equal(t, agent.tools(), "up__same up__send")
		tm.relist(up, tool("same"), toolAbout("send", "Sends mail, with a copy to us."), tool("extra"))
		for range 2 {
			list := agent.request("tools/list", "").expect(200, "2 new or changed tools").has("result.tools.#.name", `["up__same"]`)
			lacks(t, list.body(), "extra")
			agent.call("up__send").fails(200, -32602, "Unknown tool")
			agent.call("up__extra").fails(200, -32602, "Unknown tool")
			tm.do("GET", tm.path, "").has("servers.0.[pin,pending_tools]", "[true,2]")
			w.restart()
			agent = agent.on(w)
		}
		equal(t, len(up.received("tools/call")), 0)

		waiting := tm.do("GET", link+"/changes", "").has("changes.#.[tool,change]", `[["send","changed"],["extra","new"]]`).
			expect(200, `-  \"description\": \"Sends mail.\"`, `+  \"description\": \"Sends mail, with a copy to us.\"`)
		stream := agent.listen()
		tm.do("POST", link+"/approve", `{"tools_revision":"`+waiting.text("tools_revision")+`"}`).expect(200)
		has(t, stream.next(), "method", `"notifications/tools/list_changed"`)
		agent.call("up__send").has("result.structuredContent.name", `"send"`)
		tm.do("GET", "/api/audit", "").expect(200, "link.approve_tools", "up: extra send")
		w.restart()
		equal(t, agent.on(w).tools(), "up__same up__send up__extra")
	})
}

func TestOnlyAChangeInMeaningWithholdsATool(t *testing.T) {
	t.Parallel()
	const first = `{"name":"t","title":"T","description":"é","inputSchema":{"type":"object","properties":{"a":{"maximum":9007199254740993},"b":{}}},` +
		`"outputSchema":{"type":"object"},"annotations":{"readOnlyHint":false}}`
	up := newMock(t).offer(first)
	tm, _ := pinnedTeam(t, up)
	agent := tm.agent()
	for _, tt := range []struct{ from, to, want string }{
		{`"name":"t","title":"T"`, `"title":"T","name":"t"`, "up__t"},
		{`"a":{"maximum":9007199254740993},"b":{}`, `"b":{},"a":{"maximum":9007199254740993}`, "up__t"},
		{`:`, " :\t", "up__t"},
		{`é`, `\u00e9`, "up__t"},
		{`é`, `é `, ""},
		{`"T"`, `"U"`, ""},
		{`993`, `992`, ""},
		{`"b":{}`, `"b":{"description":"Your key"}`, ""},
		{`{"type":"object"}`, `{"type":"object","title":"O"}`, ""},
		{`false`, `true`, ""},
		{`"T"`, `"T"`, "up__t"},
	} {
		tm.relist(up, strings.ReplaceAll(first, tt.from, tt.to))
		if got := agent.tools(); got != tt.want {
			t.Errorf("with %s for %s the tools are %q, want %q", tt.to, tt.from, got, tt.want)
		}
	}
}

func TestApprovalCoversOnlyWhatWasSeen(t *testing.T) {
	t.Parallel()
	up := newMock(t)
	tm, link := pinnedTeam(t, up)
	agent := tm.agent()
	approval := func() string {
		return fmt.Sprintf(`{"revision":%s,"tools_revision":%s}`, tm.do("GET", tm.path, "").get("servers.0.revision").Raw, tm.do("GET", link+"/changes", "").get("tools_revision").Raw)
	}
	tm.relist(up, toolAbout("t", "Seen"))
	stale := approval()
	tm.relist(up, toolAbout("t", "Unseen"))
	tm.do("POST", link+"/approve", stale).expect(409, "changed again")
	equal(t, agent.tools(), "")
	tm.do("POST", link+"/approve", approval()).expect(200)
	equal(t, agent.tools(), "up__t")
}

func TestPinsOutlastBeingTurnedOffAndGoWithTheirLink(t *testing.T) {
	t.Parallel()
	up := newMock(t, "a")
	tm, link := pinnedTeam(t, up)
	agent := tm.agent()
	tm.do("PATCH", link, `{"pin":false}`).expect(200)
	tm.do("PATCH", link, `{"pin":true}`).expect(200)
	tm.relist(up, tool("a"), tool("b"))
	equal(t, agent.tools(), "up__a")
	tm.do("POST", link+"/approve", "").expect(200)
	equal(t, agent.tools(), "up__a up__b")

	tm.relist(up, tool("c"))
	tm.do("PATCH", link, `{"pin":false}`).expect(200)
	equal(t, agent.tools(), "up__c")
	tm.do("PATCH", link, `{"pin":true}`).expect(200)
	equal(t, agent.tools(), "")
	tm.do("DELETE", link, "").expect(200)
	tm.link("@ana/up", `,"pin":true`)
	equal(t, agent.tools(), "up__c")
}

func TestReplicasShareTheirPins(t *testing.T) {
	t.Parallel()
	up := newMock(t, "a")
	server := up.as("up")
	server.Controls = config.Controls{Pin: true}
	w := start(t, onPostgres(t), serving(server))
	agent := w.agent()
	equal(t, agent.tools(), "up__a")
	up.offer(tool("a"), tool("b"))
	other := w.replica()
	equal(t, agent.on(other).tools(), "up__a")
	other.admin("POST", workspaces+"/default/servers/up/approve", "").expect(200)
	w.installation().relist(up, tool("a"), tool("b"), tool("c"))
	equal(t, agent.tools(), "up__a up__b")
}
