package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
)

// modern is the revision with no handshake, in which each request describes its client.
const modern = "2026-07-28"

// legacyRevisions are those that begin with a handshake.
var legacyRevisions = []string{"2024-11-05", "2025-03-26", "2025-06-18", "2025-11-25"}

// withProgress is a member of a call's params that asks for reports of progress.
const withProgress = `"_meta":{"progressToken":1}`

// client speaks MCP by hand, to see the bytes. Its methods that return a client return a changed copy.
type client struct {
	t      *testing.T
	url    string
	bearer string
	// header holds names and values in turn, which go with every request.
	header []string
	// meta is set for a modern client, and holds its _meta fields.
	meta string
	// revoke revokes the token. Only the clients from world.agent and world.agentOf have it.
	revoke func()
}

func (w *world) client(path, bearer string) *client {
	return &client{t: w.t, url: w.url + path, bearer: bearer}
}

// with returns the client with more headers, which replace those that it would send by itself.
func (c *client) with(header ...string) *client {
	changed := *c
	changed.header = slices.Concat(c.header, header)
	return &changed
}

// at returns the client at another URL.
func (c *client) at(url string) *client {
	changed := *c
	changed.url = url
	return &changed
}

// on returns the client at the same path of another replica, or of a world that has restarted.
func (c *client) on(w *world) *client {
	_, hostAndPath, _ := strings.Cut(c.url, "://")
	_, path, _ := strings.Cut(hostAndPath, "/")
	return c.at(w.url + "/" + path)
}

// speaking returns the client in an MCP session of that revision, or describing itself in each request.
func (c *client) speaking(revision, capabilities string) *client {
	c.t.Helper()
	if revision == modern {
		const meta = `"io.modelcontextprotocol/protocolVersion":%q,"io.modelcontextprotocol/clientCapabilities":%s`
		changed := *c
		changed.meta = fmt.Sprintf(meta, modern, capabilities)
		return &changed
	}
	const params = `"protocolVersion":%q,"capabilities":%s,"clientInfo":{"name":"test","version":"1"}`
	reply := c.request("initialize", fmt.Sprintf(params, revision, capabilities))
	reply.expect(http.StatusOK).has("result.protocolVersion", `"`+revision+`"`)
	return c.with("Mcp-Session-Id", reply.header.Get("Mcp-Session-Id"), "Mcp-Protocol-Version", revision)
}

func (c *client) isModern() bool { return c.meta != "" }

// do sends any HTTP request, with the client's credential and headers.
func (c *client) do(method, body string, header ...string) *response {
	c.t.Helper()
	usual := []string{"Accept", "application/json, text/event-stream", "Authorization", "Bearer " + c.bearer}
	return send(c.t, method, c.url, body, slices.Concat(usual, header, c.header)...)
}

func (c *client) post(body string) *response {
	c.t.Helper()
	return c.do("POST", body)
}

// request sends a JSON-RPC request with the id 1. It takes the members of params, without their braces.
func (c *client) request(method, members string) *response {
	c.t.Helper()
	var header []string
	if c.isModern() {
		header = modernHeader(method, members)
		members = c.addMeta(members)
	}
	body := fmt.Sprintf(`{"jsonrpc":"2.0","id":1,"method":%q,"params":{%s}}`, method, members)
	return c.do("POST", body, header...)
}

// modernHeader returns the headers in which a modern request repeats what its body says.
func modernHeader(method, members string) []string {
	params := gjson.Parse("{" + members + "}")
	return []string{
		"Mcp-Protocol-Version", modern,
		"Mcp-Method", method,
		"Mcp-Name", params.Get("name").String() + params.Get("uri").String(), // A request has one of them at most.
	}
}

// addMeta adds the client's description of itself to the members of params.
func (c *client) addMeta(members string) string {
	const opening = `"_meta":{`
	switch {
	case strings.Contains(members, opening):
		return strings.Replace(members, opening, opening+c.meta+",", 1)
	case members == "":
		return opening + c.meta + "}"
	default:
		return members + "," + opening + c.meta + "}"
	}
}

func (c *client) ping() *response {
	c.t.Helper()
	return c.request("ping", "")
}

// call calls a tool. more is further members of params, such as `"arguments":{}`.
func (c *client) call(tool string, more ...string) *response {
	c.t.Helper()
	members := append([]string{fmt.Sprintf(`"name":%q`, tool)}, more...)
	return c.request("tools/call", strings.Join(members, ","))
}

// tools returns the names of the listed tools, with spaces between them.
func (c *client) tools() string {
	c.t.Helper()
	return c.request("tools/list", "").expect(http.StatusOK).words("result.tools.#.name")
}

// listen opens the stream on which the client hears that its tools have changed.
func (c *client) listen() *response {
	c.t.Helper()
	if !c.isModern() {
		return c.do("GET", "").expect(http.StatusOK)
	}
	stream := c.request("subscriptions/listen", `"notifications":{"toolsListChanged":true}`).expect(http.StatusOK)
	has(c.t, stream.next(), "method", `"notifications/subscriptions/acknowledged"`)
	return stream
}
