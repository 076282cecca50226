package gateway

import (
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// outcome is how a message ended. With neither a response nor a refusal, there is nothing to say.
type outcome struct {
	status   int
	response *wire.Message
	// refusal is the gate's or the meter's, and id that of the request it is about.
	refusal error
	id      wire.Raw
}

var accepted = outcome{status: http.StatusAccepted}

func failed(status int, id wire.Raw, failure *wire.Error) outcome {
	return outcome{status: status, response: &wire.Message{ID: id, Error: failure}}
}

func refused(id wire.Raw, err error) outcome { return outcome{refusal: err, id: id} }

// message returns what to send where there is no HTTP status to speak.
func (o outcome) message() *wire.Message {
	if o.refusal != nil {
		return &wire.Message{ID: o.id, Error: refusalError(fault.From(o.refusal))}
	}
	return o.response
}

// refusalError says in JSON-RPC what a refusal's status and headers say, since some clients see only the body.
func refusalError(refusal *fault.Error) *wire.Error {
	failure := &wire.Error{Code: wire.CodeRefused, Message: refusal.Message}
	if refusal.Kind == fault.TooLarge {
		failure.Code = wire.CodeInvalidRequest
	}
	var data []wire.Member
	if refusal.Reason != "" {
		data = append(data, wire.Field("reason", wire.String(refusal.Reason)))
	}
	if refusal.RetryAfter > 0 {
		data = append(data, wire.Field("retry_after", wire.Int(refusal.RetrySeconds())))
	}
	if data == nil {
		return failure
	}
	return failure.WithData(data...)
}

func invalidRequest(format string, args ...any) *wire.Error {
	return wire.Errorf(wire.CodeInvalidRequest, "Invalid request: "+format, args...)
}
