package upstream

import (
	"context"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Hosted is a server with one tool, which Tollgate runs itself.
type Hosted interface {
	Definition() wire.Raw
	// Run returns the tool's result. It fails only when ctx ends.
	Run(ctx context.Context, arguments wire.Raw, progress func(done, total int, message string)) (wire.Object, error)
}

// inProcess is the transport to a Hosted server, which so gets all that any other gets.
type inProcess struct{ Hosted }

func (h inProcess) request(ctx context.Context, request wire.Message, _ []wire.ParamHeader, related func(wire.Message)) (response wire.Message, err error) {
	switch request.Method {
	case wire.MethodDiscover:
		response.Result = wire.Object{wire.Field("supportedVersions", wire.Strings([]wire.Revision{wire.Latest})), wire.Field("capabilities", wire.Raw(`{"tools":{}}`))}
	case wire.MethodListTools:
		response.Result = wire.Object{wire.Field("tools", wire.Array([]wire.Raw{h.Definition()}))}
	case wire.MethodCallTool:
		response.Result, err = h.Run(ctx, request.Params.Get("arguments"), func(done, total int, message string) {
			related(wire.Message{Method: wire.NoticeProgress, Params: wire.Object{
				wire.Field("progress", wire.Int(int64(done))), wire.Field("total", wire.Int(int64(total))), wire.Field("message", wire.String(message)),
			}})
		})
	default:
		response.Error = wire.Errorf(wire.CodeMethodNotFound, "Method not found: this server has one tool, and nothing else")
	}
	return response, err
}

func (inProcess) send(context.Context, wire.Message) error { return nil }

func (inProcess) speak(wire.Revision) {}

func (inProcess) broken() <-chan struct{} { return nil }

func (inProcess) close() {}
