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

const maxErrorBody = 1 << 20

var blamesSession = regexp.MustCompile(`(?i)session|protocol.?version|not initialized`)

// refusal is a reply with an error status.
type refusal struct {
	status   StatusError
	body     []byte
	response wire.Message
	// answered is set when the body is the server's own JSON-RPC error for this request.
	answered bool
}

func (t *streamable) parseRefusal(reply *http.Response, id wire.Raw) refusal {
	r := refusal{status: StatusError(reply.StatusCode)}
	r.body, _ = io.ReadAll(io.LimitReader(reply.Body, maxErrorBody)) // Without a body, the status speaks alone.
	r.response, _ = wire.Parse(r.body, t.server.Limits.JSONDepth)
	r.answered = r.response.Error != nil && bytes.Equal(r.response.ID, id) && !r.status.refusesCredentials()
	return r
}

// suggestsLostSession knows the specification's 404, and the 400 that some servers say instead.
func (r refusal) suggestsLostSession(h *hop) bool {
	switch {
	case r.status != http.StatusNotFound && r.status != http.StatusBadRequest:
		return false
	case r.answered:
		return !h.revision.Modern() && blamesSession.Match(r.body)
	}
	return h.sessionID != "" || blamesSession.Match(r.body)
}

// readRefusal returns the server's own JSON-RPC error, a lost session, or else the status.
func (t *streamable) readRefusal(ctx context.Context, reply *http.Response, request wire.Message) (wire.Message, error) {
	r, hop := t.parseRefusal(reply, request.ID), t.hop.Load()
	if request.Method != wire.MethodInitialize && request.Method != wire.MethodDiscover {
		outdated := r.answered && r.response.Error.Code == wire.CodeUnsupportedVersion
		// Servers give the same statuses to their handlers' errors, which come after the call has run. A ping tells the two apart.
		if outdated || r.suggestsLostSession(hop) && t.refusesPing(ctx, hop) {
			return wire.Message{}, errors.Join(errSessionLost, r.status)
		}
	}
	if r.answered {
		return r.response, nil
	}
	return wire.Message{}, r.status
}

func (t *streamable) refusesPing(ctx context.Context, h *hop) bool {
	ping := wire.Message{ID: t.server.nextID(), Method: wire.MethodPing}
	reply, err := t.do(ctx, http.MethodPost, t.url, h.headerFor(ping, nil), ping.Pieces())
	if err != nil {
		return false
	}
	defer discard(reply)
	return !succeeded(reply) && t.parseRefusal(reply, ping.ID).suggestsLostSession(h)
}
