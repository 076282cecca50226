package main

import (
	"bytes"
	"fmt"
	"net/http"
	"strconv"
	"sync"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// revision is the MCP revision spoken on both hops.
const revision = "2025-06-18"

const (
	maxJSONDepth = 64

	initializeAnswer = `"result":{"protocolVersion":"` + revision + `","capabilities":{"tools":{}},` +
		`"serverInfo":{"name":"bench","version":"1"}}`
	noMethodAnswer = `"error":{"code":-32601,"message":"Method not found"}`
	noToolAnswer   = `"error":{"code":-32602,"message":"Unknown tool, or no text"}`

	toolFormat = `{"name":%q,"description":"Returns the text that it is given, unchanged.","inputSchema":` +
		`{"type":"object","properties":{"text":{"type":"string","description":"The text to return."}},` +
		`"required":["text"]}}`
)

func serverSlug(server int) string       { return fmt.Sprintf("s%d", server) }
func toolName(tool int) string           { return fmt.Sprintf("t%d", tool) }
func mergedName(server, tool int) string { return serverSlug(server) + "__" + toolName(tool) }

// upstream is an MCP server at every path that does as little as it can,
// to leave the machine to the measured process. Each of its tools echoes its text.
type upstream struct {
	tools map[string]bool
	list  wire.Raw
	// inEvents has it answer in a stream of events, as the official SDKs do, and not in plain JSON.
	inEvents bool
	buffers  sync.Pool
}

// buffers hold one request and its reply.
type buffers struct{ request, reply bytes.Buffer }

func newUpstream() *upstream {
	u := &upstream{tools: map[string]bool{}}
	var tools []wire.Raw
	for i := range toolsPerServer {
		u.tools[toolName(i)] = true
		tools = append(tools, fmt.Appendf(nil, toolFormat, toolName(i)))
	}
	u.list = wire.Array(tools)
	return u
}

func (u *upstream) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodPost {
		serveREST(w, r)
		return
	}
	b, ok := u.buffers.Get().(*buffers)
	if !ok {
		b = &buffers{}
	}
	defer u.buffers.Put(b)
	b.request.Reset()
	if _, err := b.request.ReadFrom(r.Body); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	u.respond(w, b)
}

func (u *upstream) respond(w http.ResponseWriter, b *buffers) {
	msg, malformed := wire.Parse(b.request.Bytes(), maxJSONDepth)
	if malformed != nil {
		http.Error(w, malformed.Message, http.StatusBadRequest)
		return
	}
	if !msg.IsRequest() {
		w.WriteHeader(http.StatusAccepted)
		return
	}
	b.reply.Reset()
	if u.inEvents {
		u.sendEvent(w, &b.reply, msg)
		return
	}
	u.writeResponse(&b.reply, msg)
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(b.reply.Len()))
	_, _ = b.reply.WriteTo(w) // The load generator reports a reply that is cut short.
}

// sendEvent sends the response at once, and leaves the end of the stream to follow.
func (u *upstream) sendEvent(w http.ResponseWriter, reply *bytes.Buffer, msg wire.Message) {
	reply.WriteString("event: message\ndata: ")
	u.writeResponse(reply, msg)
	reply.WriteString("\n\n")
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("Cache-Control", "no-cache")
	_, _ = reply.WriteTo(w) // The load generator reports a reply that is cut short.
	_ = http.NewResponseController(w).Flush()
}

func (u *upstream) writeResponse(reply *bytes.Buffer, msg wire.Message) {
	enclose(reply, `{"jsonrpc":"2.0","id":`, msg.ID, ",")
	u.answer(reply, msg)
	reply.WriteByte('}')
}

// answer writes the reply's result or error member.
func (u *upstream) answer(reply *bytes.Buffer, msg wire.Message) {
	switch msg.Method {
	case "initialize":
		reply.WriteString(initializeAnswer)
	case "tools/list":
		enclose(reply, `"result":{"tools":`, u.list, "}")
	case "tools/call":
		tool := msg.Params.Get("name").Text()
		text := msg.Params.Get("arguments").At("text")
		if u.tools[tool] && text.IsString() {
			enclose(reply, `"result":{"content":[{"type":"text","text":`, text, "}]}")
		} else {
			reply.WriteString(noToolAnswer)
		}
	default:
		reply.WriteString(noMethodAnswer)
	}
}

func enclose(buf *bytes.Buffer, before string, value wire.Raw, after string) {
	buf.WriteString(before)
	buf.Write(value)
	buf.WriteString(after)
}
