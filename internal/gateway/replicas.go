package gateway

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/gateway/replica"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file gets a message to the replica that holds its stream, question or call.

// count takes one request from the caller's rate limit. One that is passed between replicas is counted once, by the first.
func (x *exchange) count() error {
	if x.counted {
		x.counted = false
		return nil
	}
	return x.Gate.Count(&x.Pass)
}

// elsewhere returns the other replica that an id belongs to. A request is passed on only once.
func (x *exchange) elsewhere(id string) (replica string, _ bool) {
	replica, ok := x.Peers.Elsewhere(id)
	return replica, ok && !x.relayed
}

// forward has another replica answer the request. If that one is gone it does nothing, and says so.
func (x *exchange) forward(to string, id wire.Raw, body []byte) (answered bool) {
	err := x.count()
	if err == nil {
		err = x.Peers.Forward(to, x.http, body, x.reply.passOn)
	}
	if errors.Is(err, replica.ErrGone) {
		x.counted = true
		return false
	}
	if err != nil {
		x.conclude(x.http.Context(), outcome{refusal: err, id: id})
	}
	return true
}

// passOn sends a part of another replica's response.
func (r *reply) passOn(part replica.Part) {
	if part.Status != 0 && part.Header.Get("Content-Type") != wire.MediaEvents {
		if maps.Copy(r.w.Header(), part.Header); r.claim(part.Status) {
			r.writeHeader(part.Status)
			_ = r.write(part.Body) // A client that left needs no answer.
		}
		return
	}
	r.await(func(queue []byte) []byte { return append(queue, part.Body...) })
}

// passAround gives a message that needs no response to the replicas that may have a use for it.
func (x *exchange) passAround(message wire.Message) error {
	if replica, ok := x.elsewhere(message.ID.Text()); ok && message.IsResponse() {
		return x.Peers.Replay(replica, x.http, message.Encode())
	}
	switch message.Method {
	case wire.NoticeCancelled, wire.NoticeRootsChanged, wire.MethodSetLevel, wire.MethodUnsubscribe:
		return x.replayEverywhere(message.Encode())
	}
	return nil
}

func (x *exchange) replayEverywhere(body []byte) error {
	// All that belongs to an HTTP+SSE session is on the replica that holds its stream.
	if x.Peers == nil || x.relayed || x.session.stream != nil {
		return nil
	}
	return x.Peers.Replay("", x.http, body)
}

// note is what replicas tell each other about a session whose subscriptions and stream are not on the same one.
type note struct {
	Session string
	// Event is for the session's stream.
	Event string
	// Asking wants to know whether the stream is still open, and Held answers that it is.
	Asking, Held bool
}

func (g *Gateway) tell(n note) {
	if g.Peers != nil {
		encoded, _ := json.Marshal(n) // Every note encodes.
		g.Peers.Tell(encoded)
	}
}

// Hear takes another replica's note.
func (g *Gateway) Hear(encoded []byte) {
	var n note
	_ = json.Unmarshal(encoded, &n) // Only tell makes them.
	p, ok := g.presences.kept.Peek(n.Session)
	if !ok {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case n.Held:
		p.usedAt = g.Now()
	case p.stream == nil:
	case n.Asking:
		g.tell(note{Session: n.Session, Held: true})
	default:
		p.stream.reply.sendText(n.Event)
	}
}

// AwaitHeldCalls returns when no call here waits for a client that could still reach it through another replica.
func (g *Gateway) AwaitHeldCalls(ctx context.Context) {
	const pause = 50 * time.Millisecond
	for g.Peers != nil && (g.parked.len() > 0 || g.Peers.Busy()) && ctx.Err() == nil {
		backoff.Pause(ctx, pause)
	}
}
