package e2e

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
)

const modern = "2026-07-28"

var (
	legacyRevisions = []string{"2024-11-05", "2025-03-26", "2025-06-18", "2025-11-25"}
	web             = &http.Client{
		Transport:     &http.Transport{MaxIdleConnsPerHost: 64},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
)

// response is an HTTP reply. Its body is read on first use; for a stream, body is the last event.
type response struct {
	t      testing.TB
	status int
	header http.Header
	hangUp func()
	stream io.ReadCloser
	lines  *bufio.Reader
	read   bool
	raw    string
}

// send takes headers as name and value pairs. A later one replaces an earlier, and an empty value removes it.
func send(t testing.TB, method, url, body string, header ...string) *response {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), longestRequest)
	t.Cleanup(cancel)
	request := must(http.NewRequestWithContext(ctx, method, url, strings.NewReader(body)))
	request.Header.Set("Content-Type", "application/json")
	for pair := range slices.Chunk(header, 2) {
		if request.Header.Set(pair[0], pair[1]); pair[1] == "" {
			request.Header.Del(pair[0])
		}
	}
	request.Host = request.Header.Get("Host")
	reply, err := web.Do(request) //nolint:bodyclose // The response closes it, or the cleanup above.
	if err != nil {
		t.Errorf("%s %s: %v", method, url, err)
		return &response{t: t, read: true}
	}
	r := &response{t: t, status: reply.StatusCode, header: reply.Header, hangUp: cancel, stream: reply.Body, lines: bufio.NewReader(reply.Body)}
	if !r.isStream() {
		r.body()
	}
	return r
}

func (r *response) isStream() bool { return r.header.Get("Content-Type") == "text/event-stream" }

// line returns the stream's next line that starts with prefix, without it, or "" at the end.
func (r *response) line(prefix string) string {
	for {
		line, err := r.lines.ReadString('\n')
		if errors.Is(err, context.DeadlineExceeded) {
			r.t.Errorf("gave up waiting for %q or the end of the stream", prefix)
		}
		if err != nil {
			return ""
		}
		if rest, ok := strings.CutPrefix(line, prefix); ok {
			return strings.TrimSuffix(rest, "\n")
		}
	}
}

// next returns the stream's next message.
func (r *response) next() gjson.Result {
	r.t.Helper()
	data := r.line("data: ")
	if data == "" {
		r.t.Fatal("the stream ended")
	}
	return gjson.Parse(data)
}

func (r *response) body() string {
	if r.read {
		return r.raw
	}
	r.read = true
	defer r.stream.Close()
	if !r.isStream() {
		all, _ := io.ReadAll(r.lines)
		r.raw = string(all)
	}
	for data := r.line("data: "); data != ""; data = r.line("data: ") {
		r.raw = data
	}
	return r.raw
}

func (r *response) get(path string) gjson.Result { return gjson.Get(r.body(), path) }

func (r *response) text(path string) string { return r.get(path).String() }

func (r *response) expect(status int, fragments ...string) *response {
	r.t.Helper()
	if r.status != status {
		r.t.Fatalf("got %d, want %d: %.2000s", r.status, status, r.body())
	}
	for _, fragment := range fragments {
		if !strings.Contains(r.body(), fragment) {
			r.t.Fatalf("%q is not in %.2000s", fragment, r.body())
		}
	}
	return r
}

// has takes pairs of a gjson path and the JSON that must be there, or "" for nothing.
func (r *response) has(pairs ...string) *response {
	r.t.Helper()
	has(r.t, gjson.Parse(r.body()), pairs...)
	return r
}

// fails checks for a JSON-RPC error.
func (r *response) fails(status, code int, fragment string) *response {
	r.t.Helper()
	r.expect(status).has("error.code", fmt.Sprint(code))
	if !strings.Contains(r.text("error.message"), fragment) {
		r.t.Fatalf("%q is not in %s", fragment, r.body())
	}
	return r
}

// said is the text of a tool's result.
func (r *response) said() string {
	r.t.Helper()
	if !r.expect(http.StatusOK).get("result.content").Exists() {
		r.t.Fatalf("no result: %s", r.body())
	}
	return r.text("result.content.0.text")
}

// client speaks MCP by hand, to see the bytes.
type client struct {
	t      *testing.T
	url    string
	bearer string
	header []string
	// meta is set for a modern client, and holds its _meta fields.
	meta   string
	revoke func()
}

func (w *world) client(path, bearer string) *client {
	return &client{t: w.t, url: w.url + path, bearer: bearer}
}

func (c *client) with(header ...string) *client {
	changed := *c
	changed.header = slices.Concat(c.header, header)
	return &changed
}

func (c *client) at(url string) *client {
	changed := *c
	changed.url = url
	return &changed
}

func (c *client) do(method, body string, header ...string) *response {
	c.t.Helper()
	usual := []string{"Accept", "application/json, text/event-stream", "Authorization", "Bearer " + c.bearer}
	return send(c.t, method, c.url, body, slices.Concat(usual, header, c.header)...)
}

func (c *client) post(body string) *response {
	c.t.Helper()
	return c.do("POST", body)
}

// request takes the members of params, without their braces.
func (c *client) request(method, members string) *response {
	c.t.Helper()
	var header []string
	if c.meta != "" {
		params := gjson.Parse("{" + members + "}")
		header = []string{"Mcp-Protocol-Version", modern, "Mcp-Method", method, "Mcp-Name", params.Get("name").String() + params.Get("uri").String()}
		if strings.Contains(members, `"_meta":{`) {
			members = strings.Replace(members, `"_meta":{`, `"_meta":{`+c.meta+`,`, 1)
		} else {
			members = strings.TrimPrefix(members+`,"_meta":{`+c.meta+`}`, ",")
		}
	}
	return c.do("POST", fmt.Sprintf(`{"jsonrpc":"2.0","id":1,"method":%q,"params":{%s}}`, method, members), header...)
}

func (c *client) ping() *response {
	c.t.Helper()
	return c.request("ping", "")
}

func (c *client) call(tool string, more ...string) *response {
	c.t.Helper()
	return c.request("tools/call", strings.Join(append([]string{fmt.Sprintf(`"name":%q`, tool)}, more...), ","))
}

func (c *client) tools() string {
	c.t.Helper()
	var names []string
	for _, name := range c.request("tools/list", "").expect(http.StatusOK).get("result.tools.#.name").Array() {
		names = append(names, name.String())
	}
	return strings.Join(names, " ")
}

// speaking returns the client in a session of that revision, or describing itself in each request.
func (c *client) speaking(revision, capabilities string) *client {
	c.t.Helper()
	if revision == modern {
		changed := *c
		changed.meta = fmt.Sprintf(`"io.modelcontextprotocol/protocolVersion":%q,"io.modelcontextprotocol/clientCapabilities":%s`, modern, capabilities)
		return &changed
	}
	reply := c.request("initialize", fmt.Sprintf(`"protocolVersion":%q,"capabilities":%s,"clientInfo":{"name":"test","version":"1"}`, revision, capabilities))
	reply.expect(http.StatusOK).has("result.protocolVersion", `"`+revision+`"`)
	return c.with("Mcp-Session-Id", reply.header.Get("Mcp-Session-Id"), "Mcp-Protocol-Version", revision)
}

func (c *client) listen() *response {
	c.t.Helper()
	if c.meta == "" {
		return c.do("GET", "").expect(http.StatusOK)
	}
	stream := c.request("subscriptions/listen", `"notifications":{"toolsListChanged":true}`).expect(http.StatusOK)
	has(c.t, stream.next(), "method", `"notifications/subscriptions/acknowledged"`)
	return stream
}
