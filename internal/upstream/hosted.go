package upstream

import (
	"context"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Hosted is a server with one tool, which Tollgate runs itself.
type Hosted interface {
	// Definition returns the tool's entry in tools/list.
	Definition() wire.Raw
	// Run returns the tool's result. It fails only when ctx ends.
	Run(ctx context.Context, arguments wire.Raw, progress func(done, total int, message string)) (wire.Object, error)
}

// inProcess is the transport to a Hosted server. Behind a transport, a hosted tool gets the same timeouts, progress
// and traces as any other.
type inProcess struct {
	noSession
	Hosted
}

// toolsOnly answers server/discover for a server that Tollgate itself makes of something else.
var toolsOnly = wire.Message{Result: wire.Object{
	wire.Field("supportedVersions", wire.Strings([]wire.Revision{wire.Latest})),
	wire.Field("capabilities", wire.Raw(`{"tools":{}}`)),
}}

func (h inProcess) request(ctx context.Context, request outgoing) (wire.Message, error) {
	switch request.Method {
	case wire.MethodDiscover:
		return toolsOnly, nil
	case wire.MethodListTools:
		tools := wire.Array([]wire.Raw{h.Definition()})
		return wire.Message{Result: wire.Object{wire.Field("tools", tools)}}, nil
	case wire.MethodCallTool:
		result, err := h.Run(ctx, request.Params.Get("arguments"), reportProgress(request.related))
		return wire.Message{Result: result}, err
	default:
		unknown := wire.Errorf(wire.CodeMethodNotFound, "Method not found: this server has one tool, and nothing else")
		return wire.Message{Error: unknown}, nil
	}
}

// reportProgress returns a function that turns a hosted tool's progress into notices.
func reportProgress(to receiver) func(done, total int, message string) {
	return func(done, total int, message string) {
		to(wire.Message{
			Method: wire.NoticeProgress,
			Params: wire.Object{
				wire.Field("progress", wire.Int(int64(done))),
				wire.Field("total", wire.Int(int64(total))),
				wire.Field("message", wire.String(message)),
			},
		})
	}
}
