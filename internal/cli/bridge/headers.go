package bridge

import (
	"context"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// maxPages ends the search for a tool in a list that never ends.
const maxPages = 100

// header returns the headers that each request of an MCP session must have: Accept ("Sending Messages to the Server",
// item 2), the revision ("Protocol Version Header") and the id ("Session Management", item 2).
func (s session) header() http.Header {
	header := http.Header{
		"Content-Type": {wire.MediaJSON},
		"Accept":       {wire.MediaJSON + ", " + wire.MediaEvents},
	}
	if s.revision != "" {
		header.Set(wire.HeaderVersion, string(s.revision))
	}
	if s.id != "" {
		header.Set(wire.HeaderSessionID, s.id)
	}
	return header
}

// headerFor returns the headers with which a line is posted. Those of a modern request come from its body.
func (b *bridge) headerFor(l line, s session) http.Header {
	if revision := l.revision(); revision != "" {
		header := session{}.header()
		header.Set(wire.HeaderVersion, wire.EncodeHeader(revision))
		l.Mirror(header, b.paramsOf(l))
		return header
	}
	if l.Method == wire.MethodInitialize {
		return session{}.header() // It starts a new MCP session, so it is part of none.
	}
	return s.header()
}

// paramsOf returns the mirrored arguments of a tool call. A prompt has none, although it may share a tool's name.
func (b *bridge) paramsOf(l line) []wire.ParamHeader {
	if l.Method != wire.MethodCallTool {
		return nil
	}
	params, _ := b.params.Get(l.Params.Get("name").Text())
	return params
}

// noteTools remembers the mirrored arguments of the tools in a result of tools/list.
func (b *bridge) noteTools(result wire.Object) {
	for _, tool := range result.Get("tools").Array() {
		params, _ := wire.ParamHeaders(tool.At("inputSchema")) // The server judges a call to a tool with bad marks.
		b.params.Add(tool.At("name").Text(), params)
	}
}

// learnTool lists the tools for a call whose schema is unknown or out of date.
// It reports whether it found the one that is called.
func (b *bridge) learnTool(ctx context.Context, call line) bool {
	name := call.Params.Get("name").Text()
	b.params.Remove(name)
	list := wire.Message{
		ID:     wire.String("tollgate-connect"),
		Method: wire.MethodListTools,
		Params: wire.Object{}.WithMeta(call.Params.Meta().Without("progressToken")),
	}
	for range maxPages {
		result, _, _ := b.ask(ctx, session{}, list) // A failure is an empty last page, and the call keeps its refusal.
		b.noteTools(result)
		if b.params.Contains(name) {
			return true
		}
		cursor := result.Get("nextCursor")
		if !cursor.IsString() {
			return false
		}
		list.Params = list.Params.With("cursor", cursor)
	}
	return false
}
