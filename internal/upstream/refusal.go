package upstream

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"regexp"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// maxErrorBody is how much of a refusal is read.
const maxErrorBody = 1 << 20

// blamesSession matches the words in which servers say that they do not know a session.
var blamesSession = regexp.MustCompile(`(?i)session|protocol.?version|not initialized`)

// refusal is a Streamable HTTP reply with an error status.
type refusal struct {
	status StatusError
	body   []byte
	// response is the body as a message, if it is one.
	response wire.Message
	// answered is set when that is the server's own JSON-RPC error for this request, and fit to pass on to the client.
	answered bool
}

// readRefusal turns a reply with an error status into errSessionLost, the server's own JSON-RPC error, or else the status.
func (t *streamable) readRefusal(ctx context.Context, reply *http.Response, request outgoing) (wire.Message, error) {
	r := t.parseRefusal(reply, request.ID)
	isHandshake := request.Method == wire.MethodInitialize || request.Method == wire.MethodDiscover
	if !isHandshake && t.provesLostSession(ctx, r) {
		return wire.Message{}, errors.Join(errSessionLost, r.status)
	}
	err := t.server.refusalOf(reply)
	if slowDown, ok := errors.AsType[*throttled](err); ok {
		if r.answered && !isHandshake {
			slowDown.answer = r.response.Error
		}
		return wire.Message{}, slowDown
	}
	if r.answered {
		return r.response, nil
	}
	return wire.Message{}, err
}

func (t *streamable) parseRefusal(reply *http.Response, id wire.Raw) refusal {
	r := refusal{status: StatusError(reply.StatusCode)}
	r.body, _ = io.ReadAll(io.LimitReader(reply.Body, maxErrorBody)) // Without a body, the status speaks alone.
	r.response, _ = wire.Parse(r.body, t.server.Limits.JSONDepth)    // Nor need the body be a message.
	isOwnError := r.response.Error != nil && bytes.Equal(r.response.ID, id)
	// The credentials are Tollgate's, so the client must not take their refusal for one of its own.
	r.answered = isOwnError && !r.status.refusesCredentials()
	return r
}

// provesLostSession reports whether the server turned a request away, unrun, for its session or its revision.
func (t *streamable) provesLostSession(ctx context.Context, r refusal) bool {
	if r.answered && r.response.Error.Code == wire.CodeUnsupportedVersion {
		return true
	}
	// Servers give the same statuses to their handlers' errors, which come after the call has run.
	// A ping tells the two apart: it fails only if the session is gone.
	agreed := t.terms.Load()
	return r.suggestsLostSession(agreed) && t.refusesPing(ctx, agreed)
}

// suggestsLostSession reports whether the refusal looks like that of a server that no longer knows the session.
func (r refusal) suggestsLostSession(agreed *terms) bool {
	if !r.status.mayMeanLostSession() {
		return false
	}
	if r.answered {
		return !agreed.revision.Modern() && blamesSession.Match(r.body)
	}
	return agreed.sessionID != "" || blamesSession.Match(r.body)
}

// refusesPing reports whether a ping, too, is refused as if the session were lost.
func (t *streamable) refusesPing(ctx context.Context, agreed *terms) bool {
	ping := wire.Message{ID: t.server.nextID(), Method: wire.MethodPing}
	reply, err := t.do(ctx, http.MethodPost, t.url, agreed.headerFor(ping, nil), ping.Pieces())
	if err != nil {
		return false
	}
	defer discard(reply)
	return !succeeded(reply) && t.parseRefusal(reply, ping.ID).suggestsLostSession(agreed)
}
