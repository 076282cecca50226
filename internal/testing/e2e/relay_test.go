package e2e

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"github.com/tollgate-mcp/tollgate/config"
)

func TestBadRequestsGetTheirErrorAndServingGoesOn(t *testing.T) {
	t.Parallel()
	up := newMock(t, "read", "drop")
	agent := start(t, serving(up.as("a")), func(c *config.Config) { c.Limits.RequestBody = 4 * config.KiB }).agent()
	const head = `{"jsonrpc":"2.0","id":1,`
	const call = head + `"method":"tools/call","params":`
	for _, tt := range []struct {
		body         string
		status, code int
		cause        string
	}{
		{``, 400, -32700, "ends after 0 bytes"},
		{head, 400, -32700, "ends after"},
		{head + `"method":"p` + "\xff" + `"}`, 400, -32700, "UTF-8"},
		{`{"id":1,"method":"ping"}`, 400, -32600, "jsonrpc"},
		{`[]`, 400, -32600, "empty"},
		{head + `"method":"tools/dance"}`, 200, -32601, "tools/dance"},
		{head + `"method":"tools/call"}`, 200, -32602, "name"},
		{call + `{"name":"a__none"}}`, 200, -32602, "Unknown tool: a__none"},
		{call + `{"name":"read"}}`, 200, -32602, "Unknown tool: read"},
		{call + `{"name":"a__read","arguments":[]}}`, 200, -32602, "arguments"},
		{call + `{"name":"a__read","Name":"a__drop"}}`, 400, -32602, `"Name"`},
		{call + `{"name":"a__read","_meta":{"ProgressToken":1}}}`, 400, -32602, `"ProgressToken"`},
		{call + `{"name":"a__read","arguments":{"a":` + strings.Repeat("[", 510) + strings.Repeat("]", 510) + `}}}`, 400, -32600, "512 levels (limits.json_depth)"},
		{call + `{"name":"` + strings.Repeat("x", 4096) + `"}}`, 413, -32600, "4 KiB (limits.request_body)"},
		{head + `"method":"tools/list","params":{"cursor":"x"}}`, 200, -32602, "cursor"},
		{head + `"method":"resources/read","params":{"uri":"a://b"}}`, 200, -32002, "a://b"},
	} {
		agent.post(tt.body).fails(tt.status, tt.code, tt.cause)
	}
	agent.with("Mcp-Protocol-Version", "2099-01-01").ping().fails(400, -32022, "2099-01-01").has("error.data.supported.#", "5")
	agent.do("PUT", "").expect(405)
	agent.do("GET", "", "Accept", "text/html").expect(405, "POST")
	equal(t, len(up.received("tools/call")), 0)
	equal(t, agent.post(`{"jsonrpc":"2.0","method":"notifications/initialized"}`).expect(202).body(), "")
	agent.ping().expect(200).has("result", "{}")
}

func TestModernRequestsAreHeldToTheirHeaders(t *testing.T) {
	t.Parallel()
	up := newMock(t).offer(`{"name":"t","inputSchema":{"type":"object","properties":{"owner":{"type":"string","x-mcp-header":"Owner"}}}}`)
	old := start(t, serving(up.as("up"))).agent()
	agent := old.speaking(modern, "{}").with("Mcp-Param-Owner", "=?base64?Wm/Dqw==?=")
	arguments := `"arguments":{"owner":"Zoë"}`
	for _, wrong := range [][]string{
		{"Mcp-Method", "tools/list"}, {"Mcp-Method", ""}, {"Mcp-Name", "t"}, {"Mcp-Protocol-Version", "2025-11-25"}, {"Mcp-Param-Owner", "Zoe"}, {"Mcp-Param-Owner", ""},
	} {
		agent.with(wrong...).call("up__t", arguments).fails(400, -32020, "Header mismatch")
	}
	agent.ping().fails(404, -32601, "ping")
	agent.do("GET", "", "Mcp-Protocol-Version", modern).expect(405)
	old.with("Mcp-Protocol-Version", modern).call("up__t").fails(400, -32602, "protocolVersion")
	agent.request("tools/list", "").has("result.resultType", `"complete"`, "result.ttlMs", "0", "result.cacheScope", `"private"`)
	agent.call("up__t", arguments).expect(200).has("result.resultType", `"complete"`, "result.structuredContent", `{"name":"t",`+arguments+`}`)
	old.call("up__t", arguments).expect(200).has("result.resultType", "")
	for _, x := range up.received("tools/call") {
		equal(t, x.request.Header.Get("Mcp-Param-Owner")+" "+x.request.Header.Get("Mcp-Name"), "=?base64?Wm/Dqw==?= t")
	}
	equal(t, len(up.received("tools/call")), 2)
}

func TestNothingOfTheClientsHopReachesTheServer(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t")
	server := up.as("up")
	server.Headers = map[string]string{"x-team-key": "ours"}
	agent := start(t, serving(server)).agent().speaking("2025-11-25", "{}").with("Cookie", "a=b", "X-Forwarded-For", "192.0.2.1", "X-Team-Key", "theirs")
	agent.post(`{"jsonrpc":"2.0","id":"mine","method":"tools/call","params":{"name":"up__t"}}`).has("id", `"mine"`)
	got := up.received("tools/call")[0]
	header := got.request.Header.Clone()
	header.Del("User-Agent")
	header.Del("Content-Length")
	equal(t, fmt.Sprint(header), "map[Accept:[application/json, text/event-stream] Content-Type:[application/json] Mcp-Protocol-Version:[2025-06-18] Mcp-Session-Id:[session-2] X-Team-Key:[ours]]")
	equal(t, got.message.Get("id").Type, gjson.Number)
}

func randomJSON(random *rand.Rand, depth int) string {
	scalars := []string{`9007199254740993`, `-0`, `1.10`, `1E+400`, `null`, `true`, `"\ud800"`, `"<é\u00e9\/\n>"`, `"uri"`, `""`, `"` + strings.Repeat("x", 5000) + `"`}
	if depth == 0 {
		return scalars[random.IntN(len(scalars))]
	}
	var members, elements []string
	for range random.IntN(4) {
		members = append(members, []string{`"a"`, `"A"`, `"name" `, `"\u0061"`}[random.IntN(4)]+":"+randomJSON(random, random.IntN(depth)))
		elements = append(elements, " "+randomJSON(random, random.IntN(depth)))
	}
	return `{"list":[` + strings.Join(elements, ",") + `],"object":{` + strings.Join(members, ",\t") + `}}`
}

func TestPayloadComesOutAsItWentIn(t *testing.T) {
	t.Parallel()
	inEvents := newMock(t, "t").on("tools/call", func(x *turn) {
		x.event(x.response("result", `{"content":[],"structuredContent":`+x.message.Get("params").Raw+`}`))
	})
	agent := start(t, serving(newMock(t, "t").as("json"), inEvents.as("sse"))).agent()
	random := rand.New(rand.NewPCG(7, 8))
	for i := range 200 {
		c := []*client{agent, agent.speaking(modern, "{}"), agent.with("Accept", "text/event-stream")}[i%3]
		members := `"arguments":` + randomJSON(random, 4) + `,"_meta":{"com.example/trace":` + randomJSON(random, 1) + `},"x-future":1.0`
		c.call([]string{"json__t", "sse__t"}[i%2], members).has("result.structuredContent", `{"name":"t",`+members+`}`)
	}
}

func TestServersOwnErrorsPassUnchanged(t *testing.T) {
	t.Parallel()
	const failure, result = `{"message":"owner is missing","code":-32602,"data":{"field":"owner"},"hint":1}`, `{"isError":true,"content":[{"type":"text","text":"no"}]}`
	up := newMock(t, "t")
	agent := start(t, serving(up.as("up"))).agent()
	for _, status := range []int{200, 400, 500} {
		up.on("tools/call", func(x *turn) { x.write(status, "application/json", x.response("error", failure)) })
		agent.call("up__t").expect(200).has("error", failure)
	}
	up.on("tools/call", func(x *turn) { x.result(result) })
	agent.call("up__t").expect(200).has("result", result)
	equal(t, len(up.received("tools/call")), 4)
}

func TestWhateverAServerSendsTheErrorNamesItAndNothingRunsTwice(t *testing.T) {
	t.Parallel()
	elsewhere := newMock(t, "t")
	endless := func(contentType, start, piece string) func(*turn) {
		return func(x *turn) {
			x.write(200, contentType, start)
			for x.request.Context().Err() == nil {
				x.write(200, contentType, strings.Repeat(piece, 1000))
			}
		}
	}
	for name, tt := range map[string]struct {
		misbehave func(*turn)
		cause     string
	}{
		"garbage":          {func(x *turn) { x.write(200, "application/json", "<html>") }, "not MCP"},
		"garbage event":    {func(x *turn) { x.event("{") }, "not MCP"},
		"half a message":   {func(x *turn) { x.write(200, "application/json", `{"jsonrpc":"2.0",`) }, "not MCP"},
		"half an event":    {func(x *turn) { x.write(200, "text/event-stream", `data: {"jsonrpc":`) }, "without a response"},
		"nothing":          {func(x *turn) { x.WriteHeader(http.StatusAccepted) }, "without a response"},
		"another id":       {func(x *turn) { x.write(200, "application/json", `{"jsonrpc":"2.0","id":"x","result":{}}`) }, "without a response"},
		"dropped":          {func(*turn) { panic(http.ErrAbortHandler) }, "may or may not have run"},
		"crash":            {func(x *turn) { x.write(500, "text/plain", "secret trace") }, "HTTP 500"},
		"locked":           {func(x *turn) { x.write(401, "text/plain", "") }, "refused the credentials"},
		"silence":          {(*turn).hang, "call_timeout"},
		"endless comments": {endless("text/event-stream", "", ":\n"), "call_timeout"},
		"endless JSON":     {endless("application/json", `"`, "x"), "limits.upstream_message"},
		"endless event":    {endless("text/event-stream", "", "data: x\n"), "limits.upstream_message"},
		"redirect":         {func(x *turn) { http.Redirect(x, x.request, elsewhere.url, http.StatusTemporaryRedirect) }, "another origin"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			up := newMock(t, "t").on("tools/call", tt.misbehave)
			bad := up.as("bad")
			if tt.cause == "call_timeout" {
				bad.CallTimeout = time.Second
			}
			agent := start(t, serving(bad, newMock(t, "t").as("good")), func(c *config.Config) { c.Limits.UpstreamMessage = 64 * config.KiB }).agent()
			reply := agent.call("bad__t").fails(200, -32603, tt.cause).has("error.data.server", `"bad"`)
			lacks(t, reply.body(), "127.0.0.1", "secret")
			equal(t, len(up.received("tools/call"))+len(elsewhere.received("tools/call")), 1)
			agent.call("good__t").has("result.structuredContent.name", `"t"`)
			equal(t, agent.tools(), "bad__t good__t")
		})
	}
}

func TestRedirectWithinTheOriginIsFollowed(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t")
	mux := http.NewServeMux()
	mux.Handle("/mcp/", up)
	mux.Handle("/mcp", http.RedirectHandler("/mcp/", http.StatusTemporaryRedirect))
	start(t, serving(config.Server{Slug: "up", URL: serve(t, mux) + "/mcp"})).agent().call("up__t").has("result.structuredContent.name", `"t"`)
}

func TestCutReplyIsResumedNotRepeated(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t").on("tools/call", func(x *turn) { x.write(200, "text/event-stream", "id: e1\nretry: 1\ndata:\n\n") })
	up.on("GET", func(x *turn) {
		if x.request.Header.Get("Last-Event-ID") != "e1" {
			x.WriteHeader(http.StatusMethodNotAllowed)
			return
		}
		x.event(up.received("tools/call")[0].response("result", `{"content":[{"type":"text","text":"resumed"}]}`))
	})
	equal(t, start(t, serving(up.as("up"))).agent().call("up__t").said(), "resumed")
	equal(t, len(up.received("tools/call")), 1)
}

func TestProgressArrivesAtOnceAndOnlyAtItsOwnCall(t *testing.T) {
	t.Parallel()
	finish := make(chan struct{})
	up := newMock(t, "t").on("tools/call", func(x *turn) {
		n := int(x.message.Get("params.arguments.n").Int())
		x.progress(n)
		x.until(finish)
		x.say(fmt.Sprint(n))
	})
	shared := up.as("up")
	shared.Shared = true
	w := start(t, serving(shared))
	ana := w.agent().speaking("2025-11-25", "{}")
	var calls []*response
	for n, c := range []*client{ana, ana, w.agent().speaking(modern, "{}")} {
		call := c.call("up__t", fmt.Sprintf(`"arguments":{"n":%d}`, n), withProgress)
		has(t, call.next(), "params", fmt.Sprintf(`{"progressToken":1,"progress":%d}`, n))
		equal(t, call.header.Get("X-Accel-Buffering"), "no")
		calls = append(calls, call)
	}
	close(finish)
	for n, call := range calls {
		equal(t, call.has("id", "1").said(), fmt.Sprint(n))
	}
}

func TestQuietCallBecomesAStreamThatProxiesKeep(t *testing.T) {
	t.Parallel()
	finish, replies := make(chan struct{}), make(chan *response, 1)
	up := newMock(t, "t").on("tools/call", func(x *turn) {
		x.until(finish)
		x.say("done")
	})
	w := start(t, serving(up.as("up")))
	agent := w.agent()
	go func() { replies <- agent.call("up__t") }()
	eventually(t, "the call runs", func() bool { return len(up.received("tools/call")) == 1 })
	w.clock.Advance(15 * time.Second)
	call := receive(t, replies)
	equal(t, call.line(": "), "keep-alive")
	close(finish)
	equal(t, call.said(), "done")
}

func TestCancellationReachesTheOwnersCallUnderTheServersID(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t").on("tools/call", workingForever)
	w := start(t, serving(up.as("up")))
	const call, cancel = `{"jsonrpc":"2.0","id":101,"method":"tools/call","params":{"name":"up__t",` + withProgress + `}}`,
		`{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":101}}`
	ana := w.agent()
	first, second := ana.speaking("2025-11-25", "{}"), ana.speaking("2025-11-25", "{}")
	running, other := first.post(call), second.post(call)
	w.agent().post(cancel).expect(202)
	first.post(cancel).expect(202)
	running.has("method", `"notifications/progress"`)
	eventually(t, "the server is told", func() bool { return len(up.received("notifications/cancelled")) > 0 })
	equal(t, len(up.received("notifications/cancelled")), 1)
	equal(t, up.received("notifications/cancelled")[0].message.Get("params.requestId").Raw, up.received("tools/call")[0].message.Get("id").Raw)
	other.hangUp()
	eventually(t, "leaving cancels too", func() bool { return len(up.received("notifications/cancelled")) == 2 })
}

func TestBatchElementsAreCheckedAndCountedOneByOne(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t")
	w := start(t, serving(up.as("up")), func(c *config.Config) { c.Limits.RequestsPerMinute = 5 })
	call := func(id int, name string) json.RawMessage {
		return fmt.Appendf(nil, `{"jsonrpc":"2.0","id":%d,"method":"tools/call","params":{"name":%q}}`, id, name)
	}
	batch := string(must(json.Marshal([]json.RawMessage{call(1, "up__t"), call(2, "up__none"), json.RawMessage(`7`), call(4, "up__t"), call(5, "up__t")})))
	for _, revision := range []string{"2024-11-05", "2025-06-18", "2025-11-25"} {
		w.agent().speaking(revision, "{}").post(batch).fails(400, -32600, "batches")
	}
	agent := w.agent().speaking("2025-03-26", "{}")
	agent.post(batch).expect(200).has("#.id", "[1,2,null,4,5]", "#.error.code", "[-32602,-32600,-32000]")
	agent.post(batch).expect(429)
	equal(t, len(up.received("tools/call")), 2)
}

func TestClientThatStopsReadingHoldsUpNobodyElse(t *testing.T) {
	t.Parallel()
	flooded := make(chan struct{}, 1)
	up := newMock(t, "flood", "t")
	up.on("tools/call", func(x *turn) {
		if x.message.Get("params.name").String() == "flood" {
			for range 400 {
				x.notify("notifications/message", `{"level":"info","data":"`+strings.Repeat("x", 100_000)+`"}`)
			}
			tell(flooded, struct{}{})
		}
		x.say("done")
	})
	w := start(t, serving(up.as("up")))
	stalled := w.agent().call("up__flood")
	receive(t, flooded)
	equal(t, w.agent().call("up__t").said(), "done")
	equal(t, stalled.said(), "done")
}
