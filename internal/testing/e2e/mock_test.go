package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/tollgate-mcp/tollgate/config"
)

// mock is an MCP server of 2025-06-18 with sessions, written by hand so that it can misbehave.
// Unless told otherwise, a call answers with the params that it got.
type mock struct {
	url string

	mu       sync.Mutex
	tools    []string
	sessions map[string]bool
	started  int
	seen     []*turn
	handlers map[string]func(*turn)
}

// turn is one request to a mock.
type turn struct {
	http.ResponseWriter
	request *http.Request
	message gjson.Result
	// ran is unset for a request that named a session which the mock does not have.
	ran bool
}

func tool(name string) string {
	return fmt.Sprintf(`{"name":%q,"inputSchema":{"type":"object"}}`, name)
}

func newMock(t *testing.T, toolNames ...string) *mock {
	m := &mock{sessions: map[string]bool{}, handlers: map[string]func(*turn){}}
	for _, name := range toolNames {
		m.tools = append(m.tools, tool(name))
	}
	m.url = serve(t, m) + "/mcp"
	return m
}

func serve(t *testing.T, handler http.Handler) (url string) {
	server := httptest.NewServer(handler)
	t.Cleanup(func() {
		server.CloseClientConnections()
		finishes(t, "the server's handlers to end", server.Close)
	})
	return server.URL
}

func (m *mock) as(slug string) config.Server { return config.Server{Slug: slug, URL: m.url} }

func (m *mock) change(f func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	f()
}

func (m *mock) offer(definitions ...string) *mock {
	m.change(func() { m.tools = definitions })
	return m
}

// on replaces the handling of a JSON-RPC method, or of all with "*". Nil restores it.
func (m *mock) on(method string, handler func(*turn)) *mock {
	m.change(func() { m.handlers[method] = handler })
	return m
}

func (m *mock) received(method string) (turns []*turn) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, x := range m.seen {
		if x.method() == method {
			turns = append(turns, x)
		}
	}
	return turns
}

func (m *mock) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	x := &turn{ResponseWriter: w, request: r, message: gjson.ParseBytes(body)}
	m.mu.Lock()
	m.seen = append(m.seen, x)
	all, handler, tools, inSession := m.handlers["*"], m.handlers[x.method()], strings.Join(m.tools, ","), m.sessions[x.session()]
	x.ran = inSession
	m.mu.Unlock()
	switch {
	case all != nil:
		all(x)
	case x.session() != "" && !inSession:
		http.Error(w, "no such thing", http.StatusNotFound)
	case handler != nil:
		handler(x)
	case x.method() == "initialize":
		m.change(func() {
			m.started++
			w.Header().Set("Mcp-Session-Id", fmt.Sprint("session-", m.started))
			m.sessions[w.Header().Get("Mcp-Session-Id")] = true
		})
		x.result(`{"protocolVersion":"2025-06-18","capabilities":{"tools":{}},"serverInfo":{"name":"mock","version":"1"}}`)
	case !inSession:
		http.Error(w, "initialize first", http.StatusBadRequest)
	case r.Method != http.MethodPost:
		w.WriteHeader(http.StatusMethodNotAllowed)
	case x.method() == "tools/list":
		x.result(`{"tools":[` + tools + `]}`)
	case x.method() == "tools/call":
		x.result(`{"content":[],"structuredContent":` + x.message.Get("params").Raw + `}`)
	default:
		w.WriteHeader(http.StatusAccepted)
	}
}

// method is the JSON-RPC one, or else the HTTP one.
func (x *turn) method() string {
	if method := x.message.Get("method"); method.Exists() {
		return method.String()
	}
	return x.request.Method
}

func (x *turn) session() string { return x.request.Header.Get("Mcp-Session-Id") }

func (x *turn) response(member, value string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":%s,%q:%s}`, x.message.Get("id").Raw, member, value)
}

func (x *turn) write(status int, contentType, body string) {
	if x.Header().Get("Content-Type") == "" {
		x.Header().Set("Content-Type", contentType)
		x.WriteHeader(status)
	}
	_, _ = io.WriteString(x, body)
	_ = http.NewResponseController(x.ResponseWriter).Flush()
}

func (x *turn) result(result string) {
	if x.Header().Get("Content-Type") == "text/event-stream" {
		x.event(x.response("result", result))
		return
	}
	x.write(http.StatusOK, "application/json", x.response("result", result))
}

func (x *turn) say(text string) {
	x.result(fmt.Sprintf(`{"content":[{"type":"text","text":%q}]}`, text))
}

func (x *turn) event(data string) { x.write(http.StatusOK, "text/event-stream", "data: "+data+"\n\n") }

func (x *turn) notify(method, params string) {
	x.event(fmt.Sprintf(`{"jsonrpc":"2.0","method":%q,"params":%s}`, method, params))
}

func (x *turn) progress(n int) {
	x.notify("notifications/progress", fmt.Sprintf(`{"progressToken":%s,"progress":%d}`, x.message.Get("params._meta.progressToken").Raw, n))
}

func (x *turn) hang() { <-x.request.Context().Done() }

// until waits for the test's signal, or for Tollgate to leave.
func (x *turn) until(signal <-chan struct{}) {
	select {
	case <-signal:
	case <-x.request.Context().Done():
	}
}
