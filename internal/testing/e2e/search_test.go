package e2e

import (
	"fmt"
	"net/url"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tollgate-mcp/tollgate/config"
)

func searching(servers ...config.Server) option {
	return declaring("default", config.Workspace{ToolSearch: true, Servers: servers})
}

func TestSearchShrinksFiveHundredToolsByNineteenTwentieths(t *testing.T) {
	t.Parallel()
	var names []string
	for i := range 500 {
		names = append(names, fmt.Sprint("tool_", i))
	}
	tm := teamWith(t, newMock(t, names...))
	agent := tm.agent()
	whole := agent.request("tools/list", "").has("result.tools.#", "500")
	stream := agent.listen()
	tm.do("PATCH", tm.path, `{"tool_search":true}`).expect(200)
	has(t, stream.next(), "method", `"notifications/tools/list_changed"`)
	short := agent.request("tools/list", "").has("result.tools.#.name", `["search_tools","call_tool"]`).expect(200, "try other words")
	if 20*len(short.body()) > len(whole.body()) {
		t.Errorf("the list went from %d bytes to %d, want a twentieth at most", len(whole.body()), len(short.body()))
	}
	for limit, want := range map[string]string{``: "5", `,"limit":null`: "5", `,"limit":2`: "2", `,"limit":400`: "50"} {
		agent.call("search_tools", `"arguments":{"query":"up__tool_499"`+limit+`}`).
			has("result.structuredContent.tools.#", want, "result.structuredContent.tools.0", tool("up__tool_499"))
	}
}

func TestSearchReadsNamesDescriptionsAndParametersAndFollowsTheServer(t *testing.T) {
	t.Parallel()
	up := newMock(t).offer(tool("createPullRequest"), toolAbout("b", "Gives the weather forecast."), `{"name":"c","inputSchema":{"type":"object","properties":{"invoice_number":{}}}}`)
	w := start(t, searching(up.as("up")))
	agent := w.agent()
	for query, want := range map[string]string{"pull request": "up__createPullRequest", "Forecasts": "up__b", "invoice": "up__c", "zebra": ""} {
		equal(t, agent.search(query), want)
		equal(t, w.admin("GET", workspaces+"/default/tools?q="+url.QueryEscape(query), "").expect(200).words("tools.#.name"), want)
	}
	w.installation().relist(up, tool("feed_zebra"))
	equal(t, agent.search("zebra forecast"), "up__feed_zebra")
	w.admin("PATCH", workspaces+"/default", `{"tool_search":false}`).expect(409, "settings file")
}

func TestCallToolIsTheCallThatItNames(t *testing.T) {
	t.Parallel()
	up := newMock(t).offer(`{"name":"t","inputSchema":{"type":"object","properties":{"region":{"type":"string","x-mcp-header":"Region"}}}}`)
	w := start(t, searching(up.as("up")))
	agent := w.agent()
	const arguments = `{"region":"eu","n":9007199254740993}`
	for _, c := range []*client{agent, agent.speaking(modern, "{}")} {
		c.call("call_tool", `"arguments":{"name":"up__t","arguments":`+arguments+`}`).has("result.structuredContent.[name,arguments]", `["t",`+arguments+`]`)
	}
	agent.call("call_tool", `"arguments":{"name":"up__t"}`).has("result.structuredContent", `{"name":"t"}`)
	agent.call("up__t").has("result.structuredContent", `{"name":"t"}`)
	agent.search("t")
	w.admin("GET", workspaces+"/default/calls", "").has("calls.#.tool", `["up__t","up__t","up__t","up__t"]`)
}

func TestQuestionsReachTheClientThroughCallTool(t *testing.T) {
	t.Parallel()
	for name, stateless := range map[string]bool{"up__ask": true, "up__ask_old": false} {
		session := start(t, searching(overHTTP(t, "up", newSDKServer(), mcp.StreamableHTTPOptions{Stateless: stateless}))).agent().sdk(modern)
		equal(t, textOf(session.call(t, mcp.CallToolParams{Name: "call_tool", Arguments: map[string]any{"name": name}})), "Ana file:///project tiny")
	}
}

func TestSearchAndCallToolSayWhatIsWrongWithTheirArguments(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t")
	agent := start(t, searching(up.as("up"))).agent()
	for arguments, want := range map[string]string{
		`null`: "query is required", `{"query":" "}`: "query is required", `{"query":7}`: "query is required",
		`{"query":"t","limit":0}`: "limit must be", `{"query":"t","limit":1.5}`: "limit must be", `{"query":"t","limit":"2"}`: "limit must be",
	} {
		agent.call("search_tools", `"arguments":`+arguments).failed(want)
	}
	for arguments, want := range map[string]string{
		`null`: "name must be", `{"name":7}`: "name must be", `{"name":"up__t","arguments":"{}"}`: "arguments must be an object",
		`{"name":"up__t","Name":"up__u"}`: "in arguments", `{"name":"call_tool","arguments":{"name":"up__t"}}`: "Unknown tool",
	} {
		agent.call("call_tool", `"arguments":`+arguments).fails(200, -32602, want)
	}
	equal(t, len(up.received("tools/call")), 0)
}

func TestAdaptersSearchAndCallOnlyWhereSearchIsOn(t *testing.T) {
	t.Parallel()
	tm := teamWith(t, notebook(t))
	agent := tm.agent()
	call := func(name, body string) *response { return agent.at(agent.url + "/tools/" + name).post(body) }
	call("search_tools", `{"query":"drop"}`).expect(404)
	agent.call("call_tool", `"arguments":{"name":"up__drop_note"}`).fails(200, -32602, "Unknown tool: call_tool")
	tm.do("PATCH", tm.path, `{"tool_search":true}`).expect(200)
	for vendor, names := range map[string]string{"openai": "#.function.name", "anthropic": "#.name", "gemini": "functionDeclarations.#.name"} {
		agent.at(agent.url+"/"+vendor+"-tools").do("GET", "").has(names, `["search_tools","call_tool"]`)
	}
	call("search_tools", `{"query":"drop"}`).expect(200).has("structuredContent.tools.#.name", `["up__drop_note"]`)
	call("call_tool", `{"name":"up__drop_note","arguments":{"id":1}}`).expect(200).has("structuredContent.{name,arguments}", `{"name":"drop_note","arguments":{"id":1}}`)
	call("call_tool", `{"name":"up__none"}`).expect(400, "Unknown tool")
}
