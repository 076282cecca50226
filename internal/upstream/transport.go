package upstream

import (
	"context"

	"github.com/tollgate-mcp/tollgate/internal/upstream/openapi"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// transport carries one session's messages.
type transport interface {
	// request sends a request, and waits for its response.
	request(ctx context.Context, request outgoing) (wire.Message, error)
	// send sends a notice, or the answer to a question.
	send(ctx context.Context, message wire.Message) error
	// speak sets the revision of the messages from now on.
	speak(revision wire.Revision)
	// broken returns a channel that is closed when the transport can carry no more. It is nil if that cannot happen.
	broken() <-chan struct{}
	// close frees what the transport holds, here and at the server.
	close()
}

// outgoing is a request on its way to the server.
type outgoing struct {
	wire.Message
	// mirrored names the arguments that Streamable HTTP repeats in headers.
	mirrored []wire.ParamHeader
	// operation is the Call's.
	operation *openapi.Operation
	// related gets the notices and questions that arrive in this request's own reply. A channel has no such replies.
	related receiver
}

// receiver handles a notice or a question from the server.
type receiver func(wire.Message)

// noSession is the part of a transport that has nothing to agree on, and nothing to close.
type noSession struct{}

func (noSession) send(context.Context, wire.Message) error { return nil }

func (noSession) speak(wire.Revision) {}

func (noSession) broken() <-chan struct{} { return nil }

func (noSession) close() {}
