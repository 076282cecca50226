package e2e

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
)

func whoami(x *turn) { x.say(x.session()) }

func TestSessionBelongsToItsCallerNotToTheTokensBytes(t *testing.T) {
	t.Parallel()
	w := start(t)
	ana := w.person("ana@example.com").speaking("2025-11-25", "{}")
	for _, thief := range []*client{w.person("bo@example.com"), w.agent()} {
		for _, method := range []string{"POST", "GET", "DELETE"} {
			thief.with(ana.header...).do(method, `{"jsonrpc":"2.0","id":1,"method":"ping"}`).fails(404, -32000, "Session not found")
		}
	}
	ana.with("Mcp-Session-Id", "made-up").ping().fails(404, -32000, "Session not found")
	w.clock.Advance(time.Minute)
	w.restart()
	ana = ana.at(w.url+"/mcp").with("Authorization", "Bearer "+w.jwt("ana@example.com", "/mcp"))
	ana.ping().expect(200)
	stream := ana.listen()
	ana.do("DELETE", "").expect(204)
	equal(t, stream.body(), "")
	ana.ping().expect(404)
	ana.request("initialize", "").expect(200)
}

func TestSessionWorksOnAnyReplica(t *testing.T) {
	t.Parallel()
	w := start(t, onPostgres(t), serving(newMock(t, "t").as("up")))
	equal(t, w.agent().speaking("2025-06-18", "{}").at(w.replica().url+"/mcp").tools(), "up__t")
}

func TestHandshakesCostTheServersNothing(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t")
	agent := start(t, serving(up.as("up"))).agent()
	for range 50 {
		agent.speaking("2025-11-25", "{}")
		agent.speaking(modern, "{}").request("server/discover", "").has("result.supportedVersions.#", "5")
	}
	// Tollgate has one session for itself, and the first list is compared with that of the client's own.
	agent.tools()
	equal(t, len(up.received("initialize")), 2)
}

func TestUpstreamSessionsArePerCallerUnlessShared(t *testing.T) {
	t.Parallel()
	shared := newMock(t, "whoami").on("tools/call", whoami).as("shared")
	shared.Shared = true
	w := start(t, serving(newMock(t, "whoami").on("tools/call", whoami).as("own"), shared))
	ana := w.person("ana@example.com")
	bo := w.agent()
	first := ana.speaking("2025-11-25", "{}").call("own__whoami").said()
	w.clock.Advance(time.Minute)
	equal(t, w.client("/mcp", w.jwt("ana@example.com", "/mcp")).speaking(modern, "{}").call("own__whoami").said(), first)
	differs(t, bo.call("own__whoami").said(), first)
	equal(t, bo.call("shared__whoami").said(), ana.call("shared__whoami").said())
}

func TestRestartedServerIsUsedAtOnce(t *testing.T) {
	t.Parallel()
	for _, status := range []int{404, 400} {
		up := newMock(t, "t")
		w := start(t, serving(up.as("up")))
		agent := w.agent()
		agent.call("up__t").expect(200)
		forgetful := func(x *turn) {
			if x.session() == "session-2" {
				x.write(status, "application/json", `{"jsonrpc":"2.0","id":null,"error":{"code":-32000,"message":"Bad Request"}}`)
			} else {
				whoami(x)
			}
		}
		up.on("tools/call", forgetful).on("ping", forgetful)
		equal(t, agent.call("up__t").said(), "session-3")
		up.offer(tool("u")).change(func() { clear(up.sessions) })
		w.clock.Advance(time.Second)
		equal(t, agent.call("up__u").said(), "session-5")
	}
}

func TestLongestIdleSessionMakesRoomAndBusyOnesDoNot(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t").on("tools/call", workingForever)
	w := start(t, serving(up.as("up")), func(c *config.Config) { c.Limits.SessionsPerServer = 2 })
	w.agent().call("up__t", withProgress).next()
	w.agent().call("up__t", withProgress).next()
	equal(t, up.received("DELETE")[0].session(), "session-1")
	w.agent().call("up__t").fails(200, -32603, "limits.sessions_per_server")
}

func TestOlderServerIsFoundHoweverItRefusesTheProbe(t *testing.T) {
	t.Parallel()
	refuse := func(status, code int) func(*turn) {
		return func(x *turn) {
			x.write(status, "application/json", x.response("error", fmt.Sprintf(`{"code":%d,"message":"no","data":{"supported":["2025-06-18"]}}`, code)))
		}
	}
	for name, probe := range map[string]func(*turn){
		"404":       func(x *turn) { x.WriteHeader(http.StatusNotFound) },
		"plain 400": func(x *turn) { x.write(400, "text/plain", "what?") },
		"500":       func(x *turn) { x.WriteHeader(http.StatusInternalServerError) },
		"empty 200": func(x *turn) { x.WriteHeader(http.StatusOK) },
		"{}":        func(x *turn) { x.result("{}") },
		"dropped":   func(*turn) { panic(http.ErrAbortHandler) },
		"silence":   (*turn).hang,
		"-32600":    refuse(400, -32600),
		"-32601":    refuse(200, -32601),
		"-32602":    refuse(200, -32602),
		"-32022":    refuse(400, -32022),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			up := newMock(t, "t").on("server/discover", probe)
			w := start(t, serving(up.as("up")))
			for range 2 {
				w.agent().call("up__t").has("result.structuredContent.name", `"t"`)
			}
			equal(t, len(up.received("server/discover")), 1)
		})
	}
}

func TestPinnedRevisionIsNotNegotiated(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t")
	right, wrong := up.as("right"), up.as("wrong")
	right.Protocol = "2025-06-18"
	wrong.Protocol = "2025-03-26"
	agent := start(t, serving(right, wrong)).agent()
	equal(t, agent.tools(), "right__t")
	agent.call("wrong__t").fails(200, -32603, `"2025-06-18" when asked for 2025-03-26`)
	equal(t, len(up.received("server/discover")), 0)
}

func TestPlainPOSTServerWithNoSessionsWorks(t *testing.T) {
	t.Parallel()
	up := newMock(t).on("*", func(x *turn) {
		switch x.method() {
		case "initialize":
			x.result(`{"protocolVersion":"2024-11-05","capabilities":{}}`)
		case "tools/list":
			x.result(`{"tools":[` + tool("t") + `]}`)
		case "tools/call":
			x.say("hello")
		default:
			x.write(200, "application/json", `{"jsonrpc":"2.0","id":null,"error":{"code":-32601,"message":"Method not found"}}`)
		}
	})
	w := start(t, serving(up.as("up")))
	equal(t, w.agent().call("up__t").said()+w.agent().call("up__t").said(), "hellohello")
	equal(t, len(up.received("initialize")), 1)
}

func TestNewStreamReplacesTheSessionsOldOneAndStreamsAreCapped(t *testing.T) {
	t.Parallel()
	agent := start(t, func(c *config.Config) { c.Limits.StreamsPerCaller = 2 }).agent()
	session := agent.speaking("2025-11-25", "{}")
	other, old := agent.speaking(modern, "{}").listen(), session.listen()
	equal(t, old.line(": "), "keep-alive")
	session.listen()
	equal(t, old.body(), "")
	agent.do("GET", "").fails(429, -32000, "limits.streams_per_caller")
	other.hangUp()
	eventually(t, "the stream's place is free", func() bool { return agent.do("GET", "").status == 200 })
}

func TestOlderTransportIsBehindTheSameGate(t *testing.T) {
	t.Parallel()
	w := start(t, serving(newMock(t, "t").as("up")))
	ana := w.person("ana@example.com")
	w.client("/mcp/sse", w.jwt("bo@example.com", "/mcp")).do("GET", "").expect(403)
	stream := ana.at(w.url + "/mcp/sse").listen()
	endpoint := w.url + stream.line("data: ")
	startsWith(t, endpoint, w.url+"/mcp/sse?sessionId=")
	send(t, "POST", endpoint, "{}").expect(401)
	w.agent().at(endpoint).ping().expect(404)
	ana.at(endpoint).post("{").fails(400, -32700, "Parse error")
	equal(t, ana.at(endpoint).call("up__t").expect(202).body(), "")
	has(t, stream.next(), "id", "1", "result.structuredContent.name", `"t"`)
	// Clients that try Streamable HTTP first are served there too.
	equal(t, ana.at(w.url+"/mcp/sse").speaking("2025-11-25", "{}").tools(), "up__t")
}
