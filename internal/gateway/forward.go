package gateway

import (
	"errors"
	"maps"

	"github.com/tollgate-mcp/tollgate/internal/gateway/replica"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file gets a message to the replica that holds its stream, question or call.

// elsewhere returns the other replica that an id belongs to. A request is passed on only once.
func (x *exchange) elsewhere(id string) (other string, _ bool) {
	other, ok := x.gateway.Replicas.Elsewhere(id)
	return other, ok && !x.relayed
}

// forward has another replica answer the request. If that one is gone it does nothing, and says so.
func (x *exchange) forward(to string, id wire.Raw, body []byte) (answered bool) {
	err := x.count()
	if err == nil {
		err = x.gateway.Replicas.Forward(to, x.http, body, x.reply.passOn)
	}
	if errors.Is(err, replica.ErrGone) {
		x.counted = true
		return false
	}
	if err != nil {
		x.conclude(refused(id, err))
	}
	return true
}

// passOn sends a part of another replica's response.
func (r *reply) passOn(part replica.Part) {
	isWhole := part.Status != 0 && part.Header.Get("Content-Type") != wire.MediaEvents
	if !isWhole {
		r.await(func(queue []byte) []byte { return append(queue, part.Body...) })
		return
	}
	maps.Copy(r.w.Header(), part.Header)
	if r.claim(part.Status) {
		r.writeHeader(part.Status)
		_ = r.write(part.Body) // A client that left needs no answer.
	}
}

// passAround gives a message that needs no response to the replicas that may have a use for it.
func (x *exchange) passAround(message wire.Message) error {
	if other, ok := x.elsewhere(message.ID.Text()); ok && message.IsResponse() {
		return x.gateway.Replicas.Replay(other, x.http, message.Encode())
	}
	switch message.Method {
	case wire.NoticeCancelled, wire.NoticeRootsChanged, wire.MethodSetLevel, wire.MethodUnsubscribe:
		return x.replayEverywhere(message.Encode())
	}
	return nil
}

func (x *exchange) replayEverywhere(body []byte) error {
	// All that belongs to an HTTP+SSE session is on the replica that holds its stream.
	if x.gateway.Replicas == nil || x.relayed || x.session.stream != nil {
		return nil
	}
	return x.gateway.Replicas.Replay("", x.http, body)
}
