package gateway

import (
	"context"
	"crypto/rand"
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/gateway/replica"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

var errStreamGone = errors.New("the client's stream has ended")

// questions puts a server's questions to a client from before 2026-07-28, as requests on one of its streams.
// The client posts each answer as a request of its own, to any replica.
type questions struct {
	replicas *replica.Bus
	waiting  table[chan wire.Message]
}

// ask gives the question an id of its own, which only this caller can answer.
func (q *questions) ask(
	ctx context.Context, v *visit.Visit, stream *reply, question wire.Message,
) (wire.Message, error) {
	if !stream.canStream {
		return wire.Message{}, wire.Errorf(wire.CodeInternal,
			"The server asked for %s, but the client does not accept text/event-stream", question.Method)
	}
	id := q.replicas.Tag("tollgate-" + rand.Text())
	answers := make(chan wire.Message, 1)
	q.waiting.put(v.Own(id), answers)
	defer q.waiting.take(v.Own(id))

	question.ID = wire.String(id)
	if !stream.send(question) {
		return wire.Message{}, errStreamGone
	}
	select {
	case answer := <-answers:
		return answer, nil
	case <-ctx.Done():
		stream.send(wire.Message{Method: wire.NoticeCancelled, Params: wire.Object{wire.Field("requestId", question.ID)}})
		return wire.Message{}, context.Cause(ctx)
	}
}

// deliver hands a client's response to the question that waits for it, and reports whether one did.
func (q *questions) deliver(v *visit.Visit, answer wire.Message) bool {
	answers, ok := q.waiting.take(v.Own(answer.ID.Text()))
	if ok {
		answers <- answer
	}
	return ok
}
