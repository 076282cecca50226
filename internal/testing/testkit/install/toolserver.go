package install

import (
	"context"
	"io"
	"maps"
	"net/http"
	"slices"
	"sync/atomic"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// ToolServer is a small MCP server of revision 2025-11-25. It keeps no session.
type ToolServer struct {
	// Tools answers each tool's calls with a text. It may wait, until ctx ends.
	Tools map[string]func(ctx context.Context, arguments wire.Raw) string
	// Results answers a method in place of the server's usual way. Each returns a result as JSON.
	Results map[string]func(params wire.Object) string
	calls   atomic.Int64
}

// Echoing returns a server with these tools, each of which answers with its arguments.
func Echoing(tools ...string) *ToolServer {
	s := &ToolServer{
		Tools:   map[string]func(context.Context, wire.Raw) string{},
		Results: map[string]func(wire.Object) string{},
	}
	for _, tool := range tools {
		s.Tools[tool] = func(_ context.Context, arguments wire.Raw) string { return string(arguments) }
	}
	return s
}

// Answering makes the server give one fixed result to a method, and returns the server.
func (s *ToolServer) Answering(method, result string) *ToolServer {
	s.Results[method] = func(wire.Object) string { return result }
	return s
}

// Calls counts the tool calls that have reached the server.
func (s *ToolServer) Calls() int { return int(s.calls.Load()) }

func (s *ToolServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodPost {
		w.WriteHeader(http.StatusMethodNotAllowed)
		return
	}
	body, _ := io.ReadAll(r.Body) // A part of a body is malformed below.
	request, malformed := wire.Parse(body, config.Default().Limits.JSONDepth)
	switch {
	case malformed != nil:
		w.WriteHeader(http.StatusBadRequest)
	case !request.IsRequest():
		w.WriteHeader(http.StatusAccepted)
	default:
		response := wire.Message{ID: request.ID}
		response.Result, response.Error = s.answer(r.Context(), request)
		w.Header().Set("Content-Type", wire.MediaJSON)
		_, _ = w.Write(response.Encode()) // A client that left needs no answer.
	}
}

func (s *ToolServer) answer(ctx context.Context, request wire.Message) (wire.Object, *wire.Error) {
	if result := s.Results[request.Method]; result != nil {
		return wire.Raw(result(request.Params)).Object(), nil
	}
	switch request.Method {
	case wire.MethodInitialize:
		return wire.Raw(`{"protocolVersion":"2025-11-25","capabilities":{"tools":{}}}`).Object(), nil
	case wire.MethodListTools:
		var definitions []wire.Raw
		for _, name := range slices.Sorted(maps.Keys(s.Tools)) {
			definitions = append(definitions, wire.Fields(
				wire.Field("name", wire.String(name)),
				wire.Field("inputSchema", wire.Raw(`{"type":"object"}`)),
			))
		}
		return wire.Object{wire.Field("tools", wire.Array(definitions))}, nil
	case wire.MethodCallTool:
		s.calls.Add(1)
		tool := s.Tools[request.Params.Get("name").Text()]
		return wire.TextResult(tool(ctx, request.Params.Get("arguments"))), nil
	}
	return nil, wire.Errorf(wire.CodeMethodNotFound, "Method not found")
}
