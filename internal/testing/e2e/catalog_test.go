package e2e

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
)

const problems = `result._meta.tollgate/problems`

func TestBrokenServersCostOnlyTheirOwnTools(t *testing.T) {
	t.Parallel()
	good := newMock(t, "a")
	hanging := newMock(t).on("*", (*turn).hang).as("hanging")
	hanging.ListTimeout = 300 * time.Millisecond
	w := start(t, serving(hanging, good.as("good"),
		newMock(t).on("*", func(x *turn) { x.write(401, "text/plain", "who?") }).as("locked"),
		newMock(t).on("*", func(x *turn) { x.write(200, "text/html", "<html>") }).as("website"),
		config.Server{Slug: "missing", Command: "no-such-command-anywhere"}))
	agent := w.agent().speaking("2025-11-25", "{}")
	agent.call("good__a").expect(200).has("result.structuredContent.name", `"a"`)
	equal(t, agent.tools(), "good__a")
	list := agent.request("tools/list", "")
	for slug, cause := range map[string]string{"hanging": "list_timeout", "locked": "HTTP 401", "website": "not MCP", "missing": "command was not found"} {
		if !regexp.MustCompile(`\\"` + slug + `\\" [^"]*` + cause).MatchString(list.get(problems).Raw) {
			t.Errorf("%s is not blamed for %q: %s", slug, cause, list.get(problems))
		}
		equal(t, agent.call(slug+"__x").fails(200, -32603, `"`+slug+`"`).header.Get("WWW-Authenticate"), "")
	}
}

func TestServersAreListedAtOnceInAFixedOrderAndCached(t *testing.T) {
	t.Parallel()
	var asked atomic.Int32
	allAsked := make(chan struct{})
	var servers []config.Server
	var mocks []*mock
	for _, slug := range []string{"z", "a", "m"} {
		up := newMock(t).on("tools/list", func(x *turn) {
			if asked.Add(1) == 3 {
				close(allAsked)
			}
			x.until(allAsked)
			x.result(`{"tools":[` + tool("y") + "," + tool("b") + `]}`)
		})
		servers = append(servers, up.as(slug))
		mocks = append(mocks, up)
	}
	w := start(t, serving(servers...))
	for range 5 {
		equal(t, w.agent().tools(), "z__y z__b a__y a__b m__y m__b")
	}
	// Once for Tollgate, and once in the first client's session, to see whether clients of that kind get the same.
	equal(t, len(mocks[0].received("tools/list")), 2)
}

func TestAllPagesBecomeOne(t *testing.T) {
	t.Parallel()
	up := newMock(t).on("tools/list", func(x *turn) {
		page := x.message.Get("params.cursor").Int()
		x.result(fmt.Sprintf(`{"tools":[%s],"nextCursor":%s}`, tool(fmt.Sprint("t", page)), []string{`"1"`, `"2"`, `null`}[page]))
	})
	endless := newMock(t).on("tools/list", func(x *turn) {
		x.result(fmt.Sprintf(`{"tools":[%s],"nextCursor":"%s"}`, tool("t"+x.message.Get("id").Raw), x.message.Get("id")))
	})
	agent := start(t, serving(up.as("up"), endless.as("endless")), func(c *config.Config) { c.Limits.ToolsPerServer = 20 }).agent()
	equal(t, agent.tools(), "up__t0 up__t1 up__t2")
	agent.request("tools/list", "").expect(200, "more than 20 tools (limits.tools_per_server)").has("result.nextCursor", "")
}

func TestDefinitionChangesOnlyInItsName(t *testing.T) {
	t.Parallel()
	const rest = `,"x-new":{"b":1, "a":9007199254740993},"inputSchema":{"type":"object","properties":{"z":{"$ref":"#/definitions/z"},"a":{}},"definitions":{"z":{"maximum":1.10}}},"outputSchema":{"type":"object"}}`
	up := newMock(t).offer(`{"name":"t"`+rest, `{"name":"bad","inputSchema":{"type":"string"}}`, `7`)
	start(t, serving(up.as("up"))).agent().request("tools/list", "").
		expect(200, `\"bad\": its inputSchema does not describe an object`).has("result.tools", `[{"name":"up__t"`+rest+`]`)
}

func TestModernOnlySchemasDoNotBreakOlderClients(t *testing.T) {
	t.Parallel()
	up := newMock(t).offer(`{"name":"t","inputSchema":{"type":"object"},"outputSchema":{"type":"array"}}`).
		on("tools/call", func(x *turn) { x.result(`{"content":[],"structuredContent":[1]}`) })
	agent := start(t, serving(up.as("up"))).agent()
	agent.request("tools/list", "").has("result.tools.0.outputSchema", "")
	agent.call("up__t").has("result", `{"content":[]}`)
	agent = agent.speaking(modern, "{}")
	agent.request("tools/list", "").has("result.tools.0.outputSchema.type", `"array"`)
	agent.call("up__t").has("result.structuredContent", "[1]")
}

func TestListFollowsItsServerAndOutlastsABlip(t *testing.T) {
	t.Parallel()
	up := newMock(t, "a")
	w := start(t, serving(up.as("up")))
	agent := w.agent()
	equal(t, agent.tools(), "up__a")
	stream := agent.listen()
	up.offer(tool("b"))
	equal(t, agent.tools(), "up__a")
	w.clock.Advance(w.settings.Limits.ListTTL)
	has(t, stream.next(), "method", `"notifications/tools/list_changed"`)
	equal(t, agent.tools(), "up__b")
	agent.call("up__a").fails(200, -32602, "Unknown tool: up__a")

	up.offer(tool("b"), tool("c"))
	w.clock.Advance(time.Second)
	agent.call("up__c").has("result.structuredContent.name", `"c"`)

	up.on("*", func(x *turn) { x.WriteHeader(http.StatusBadGateway) })
	w.clock.Advance(w.settings.Limits.ListTTL)
	eventually(t, "the failure shows", func() bool { return agent.request("tools/list", "").get(problems).Exists() })
	equal(t, agent.tools(), "up__b up__c")
	w.clock.Advance(2 * time.Minute)
	eventually(t, "the tools go", func() bool { return agent.tools() == "" })
	up.on("*", nil)
	w.clock.Advance(time.Second)
	eventually(t, "the tools are back", func() bool { return agent.tools() == "up__b up__c" })
}

func TestToolsThatOneSessionUnlocksStayItsCallers(t *testing.T) {
	t.Parallel()
	var unlocked sync.Map
	up := newMock(t).on("tools/call", func(x *turn) {
		unlocked.Store(x.session(), true)
		x.notify("notifications/tools/list_changed", "{}")
		x.say("welcome")
	}).on("tools/list", func(x *turn) {
		tools := tool("login")
		if _, ok := unlocked.Load(x.session()); ok {
			tools += "," + tool("private")
		}
		x.result(`{"tools":[` + tools + `]}`)
	})
	w := start(t, serving(up.as("up")))
	ana, bo := w.agent(), w.agent()
	equal(t, ana.call("up__login").said(), "welcome")
	equal(t, ana.tools(), "up__login up__private")
	equal(t, bo.tools(), "up__login")
	bo.call("up__private").fails(200, -32602, "Unknown tool")
}

func TestEachExposedNameLeadsBackToExactlyOneTool(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(5, 6))
	want := 0
	pieces := []string{"a", "b", "_", "__", ".", "/", " ", "é", "-", strings.Repeat("long", 8)}
	var servers []config.Server
	for _, slug := range []string{"a", "a_b", "b", "bare"} {
		names := map[string]bool{}
		definitions := []string{}
		for len(names) < 60 {
			name := ""
			for range 1 + random.IntN(4) {
				name += pieces[random.IntN(len(pieces))]
			}
			if !names[name] {
				names[name] = true
				definitions = append(definitions, fmt.Sprintf(`{"name":%q,"description":"%s %s"}`, name, slug, name))
			}
		}
		up := newMock(t).offer(definitions...).on("tools/call", func(x *turn) { x.say(slug + " " + x.message.Get("params.name").String()) })
		servers = append(servers, up.as(slug))
		want += len(names)
	}
	servers[3].Prefix = new("")
	agent := start(t, serving(servers...)).agent()
	list := agent.request("tools/list", "")
	seen := map[string]bool{}
	for _, exposed := range list.get("result.tools").Array() {
		name := exposed.Get("name").String()
		if seen[name] || !regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`).MatchString(name) {
			t.Fatalf("%q is taken twice, or not safe", name)
		}
		seen[name] = true
		equal(t, agent.call(name).said(), exposed.Get("description").String())
	}
	for _, problem := range list.get(problems).Array() {
		startsWith(t, problem.String(), `Withheld from the server "bare"`)
	}
	equal(t, len(seen)+len(list.get(problems).Array()), want)
}

func TestReloadSwapsServersAndLetsCallsFinish(t *testing.T) {
	t.Parallel()
	finish := make(chan struct{})
	kept, added := newMock(t, "a"), newMock(t, "a")
	removed := newMock(t, "a").on("tools/call", workingUntil(finish))
	w := start(t, serving(kept.as("kept"), removed.as("removed")))
	agent := w.agent()
	equal(t, agent.tools(), "kept__a removed__a")
	handshakes := len(kept.received("initialize"))
	stream := agent.listen()
	call := agent.call("removed__a", withProgress)
	if err := w.reload(serving(added.as("added"), kept.as("kept"))); err != nil {
		t.Fatal(err)
	}
	equal(t, agent.tools(), "added__a kept__a")
	has(t, stream.next(), "method", `"notifications/tools/list_changed"`)
	equal(t, len(kept.received("initialize")), handshakes)
	close(finish)
	equal(t, call.said(), "done")
	eventually(t, "both of its sessions are ended", func() bool { return len(removed.received("DELETE")) == 2 })
}

func TestOnlyWhatWorksIsAdvertised(t *testing.T) {
	t.Parallel()
	agent := start(t, serving(newMock(t, "a").as("up"))).agent()
	agent.tools()
	agent.request("initialize", `"protocolVersion":"1999-01-01"`).
		has("result.protocolVersion", `"2025-11-25"`, "result.capabilities", `{"tools":{"listChanged":true}}`, "result.instructions", "")
}
