package bridge

import (
	"context"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// maxPages ends the search for a tool in a list that never ends.
const maxPages = 100

func (s session) header() http.Header {
	header := http.Header{"Content-Type": {wire.MediaJSON}, "Accept": {wire.MediaJSON + ", " + wire.MediaEvents}}
	if s.revision != "" {
		header.Set(wire.HeaderVersion, string(s.revision))
	}
	if s.id != "" {
		header.Set(wire.HeaderSessionID, s.id)
	}
	return header
}

// headerFor derives a modern request's headers from its body. Any other line gets the session's, unless it starts one.
func (b *bridge) headerFor(l line, s session) http.Header {
	revision := l.revision()
	if revision == "" && l.Method != wire.MethodInitialize {
		return s.header()
	}
	header := session{}.header()
	if revision != "" {
		header.Set(wire.HeaderVersion, wire.EncodeHeader(revision))
		l.Mirror(header, b.paramsOf(l))
	}
	return header
}

// paramsOf is empty for a prompt, which may share a tool's name.
func (b *bridge) paramsOf(l line) (params []wire.ParamHeader) {
	if l.Method == wire.MethodCallTool {
		params, _ = b.params.Get(l.Params.Get("name").Text())
	}
	return params
}

func (b *bridge) noteTools(result wire.Object) {
	for _, tool := range result.Get("tools").Array() {
		params, _ := wire.ParamHeaders(tool.At("inputSchema")) // The server judges a call to a tool with bad marks.
		b.params.Add(tool.At("name").Text(), params)
	}
}

// learnTool lists the tools for a call whose schema is unknown or out of date, and reports whether it found that one.
func (b *bridge) learnTool(ctx context.Context, call line) bool {
	name := call.Params.Get("name").Text()
	b.params.Remove(name)
	list := wire.Message{ID: wire.String("tollgate-connect"), Method: wire.MethodListTools, Params: wire.Object{}.WithMeta(call.Params.Meta().Without("progressToken"))}
	for range maxPages {
		result, _, _ := b.ask(ctx, session{}, list) // A failure is an empty last page, and the call keeps its refusal.
		b.noteTools(result)
		cursor := result.Get("nextCursor")
		if found := b.params.Contains(name); found || !cursor.IsString() {
			return found
		}
		list.Params = list.Params.With("cursor", cursor)
	}
	return false
}
