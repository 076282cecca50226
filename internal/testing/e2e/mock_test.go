package e2e

import (
	"fmt"
	"io"
	"net/http"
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

	mu sync.Mutex // Guards the fields below.
	// tools holds the definitions that it lists.
	tools []string
	// sessions holds the ids that it knows, of all that it has started.
	sessions map[string]bool
	started  int
	seen     []*turn
	// handlers replace the usual answers, by method.
	handlers map[string]func(*turn)
}

// turn is one request to a mock, with the means to answer it.
type turn struct {
	http.ResponseWriter
	request *http.Request
	message gjson.Result
	// ran is unset for a request that named a session which the mock does not have.
	ran bool
}

// tool returns the definition of a tool that takes any arguments.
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

// as returns the mock's entry in the settings.
func (m *mock) as(slug string) config.Server { return config.Server{Slug: slug, URL: m.url} }

// change runs f with the mock's fields to itself.
func (m *mock) change(f func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	f()
}

// offer replaces the tools that the mock lists.
func (m *mock) offer(definitions ...string) *mock {
	m.change(func() { m.tools = definitions })
	return m
}

// on replaces the handling of a JSON-RPC method, or of all with "*". Nil restores it.
func (m *mock) on(method string, handler func(*turn)) *mock {
	m.change(func() { m.handlers[method] = handler })
	return m
}

// received returns the requests so far with this method, the oldest first.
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
	body, _ := io.ReadAll(r.Body) // If Tollgate has left, nobody reads the answer.
	x := &turn{ResponseWriter: w, request: r, message: gjson.ParseBytes(body)}

	m.mu.Lock()
	m.seen = append(m.seen, x)
	x.ran = m.sessions[x.session()]
	handlerOfAll := m.handlers["*"]
	handler := m.handlers[x.method()]
	tools := m.tools
	m.mu.Unlock()

	switch {
	case handlerOfAll != nil:
		handlerOfAll(x)
	case x.session() != "" && !x.ran:
		http.Error(w, "no such thing", http.StatusNotFound)
	case handler != nil:
		handler(x)
	case x.method() == "initialize":
		w.Header().Set("Mcp-Session-Id", m.startSession())
		x.result(`{"protocolVersion":"2025-06-18","capabilities":{"tools":{}},"serverInfo":{"name":"mock","version":"1"}}`)
	case !x.ran:
		http.Error(w, "initialize first", http.StatusBadRequest)
	case r.Method != http.MethodPost:
		w.WriteHeader(http.StatusMethodNotAllowed)
	case x.method() == "tools/list":
		x.result(`{"tools":[` + strings.Join(tools, ",") + `]}`)
	case x.method() == "tools/call":
		x.result(`{"content":[],"structuredContent":` + x.message.Get("params").Raw + `}`)
	default:
		w.WriteHeader(http.StatusAccepted)
	}
}

// startSession returns "session-1", then "session-2", and so on.
func (m *mock) startSession() (id string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.started++
	id = fmt.Sprint("session-", m.started)
	m.sessions[id] = true
	return id
}

// method is the JSON-RPC one, or else the HTTP one.
func (x *turn) method() string {
	if method := x.message.Get("method"); method.Exists() {
		return method.String()
	}
	return x.request.Method
}

func (x *turn) session() string { return x.request.Header.Get("Mcp-Session-Id") }

// response returns a JSON-RPC response to the request. member is "result" or "error".
func (x *turn) response(member, value string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":%s,%q:%s}`, x.message.Get("id").Raw, member, value)
}

// write sends a piece of the body at once. Only the first piece sets the status and the content type.
func (x *turn) write(status int, contentType, body string) {
	if x.Header().Get("Content-Type") == "" {
		x.Header().Set("Content-Type", contentType)
		x.WriteHeader(status)
	}
	// Both fail only if Tollgate has left, which some tests want.
	_, _ = io.WriteString(x, body)
	_ = http.NewResponseController(x.ResponseWriter).Flush()
}

// result answers the request: in an event if a stream has begun, and otherwise as plain JSON.
func (x *turn) result(result string) {
	if x.Header().Get("Content-Type") == "text/event-stream" {
		x.event(x.response("result", result))
		return
	}
	x.write(http.StatusOK, "application/json", x.response("result", result))
}

// say answers a call with a text.
func (x *turn) say(text string) {
	x.result(fmt.Sprintf(`{"content":[{"type":"text","text":%q}]}`, text))
}

func (x *turn) event(data string) { x.write(http.StatusOK, "text/event-stream", "data: "+data+"\n\n") }

func (x *turn) notify(method, params string) {
	x.event(fmt.Sprintf(`{"jsonrpc":"2.0","method":%q,"params":%s}`, method, params))
}

func (x *turn) progress(n int) {
	token := x.message.Get("params._meta.progressToken").Raw
	x.notify("notifications/progress", fmt.Sprintf(`{"progressToken":%s,"progress":%d}`, token, n))
}

// hang answers nothing until Tollgate leaves.
func (x *turn) hang() { <-x.request.Context().Done() }

// until waits for the test's signal, or for Tollgate to leave.
func (x *turn) until(signal <-chan struct{}) {
	select {
	case <-signal:
	case <-x.request.Context().Done():
	}
}

// workingUntil returns a handler of calls that reports progress once, and says "done" at the test's signal.
// The report starts the reply, so a call made withProgress returns to the test while it still runs.
func workingUntil(finish <-chan struct{}) func(*turn) {
	return func(x *turn) {
		x.progress(1)
		x.until(finish)
		x.say("done")
	}
}

// workingForever is workingUntil with no end but a cancellation.
func workingForever(x *turn) {
	x.progress(1)
	x.hang()
}
