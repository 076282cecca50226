package bridge

import (
	"context"
	"maps"
	"net/http"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const goodbyeTimeout = 2 * time.Second

// session is what the client's handshake agreed. A modern client has none.
type session struct {
	id       string
	revision wire.Revision
	// hello is the client's initialize, kept to start the session again.
	hello      wire.Message
	stopStream context.CancelFunc
}

func newSession(hello wire.Message, result wire.Object, id string) session {
	return session{id: id, revision: wire.Revision(result.Get("protocolVersion").Text()), hello: hello}
}

func (b *bridge) current() session {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.session
}

// adopt makes s the session of all later requests, and opens its standing stream.
func (b *bridge) adopt(s session) {
	ctx, cancel := context.WithCancel(b.listening)
	s.stopStream = cancel
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.session.stopStream != nil {
		b.session.stopStream()
	}
	b.session = s
	b.running.Go(func() { b.holdStream(ctx, s) })
}

// holdStream relays what the server says outside any reply.
func (b *bridge) holdStream(ctx context.Context, s session) {
	offered := false
	backoff.Repeat(ctx, func() (again bool) {
		reply, err := b.do(ctx, http.MethodGet, s.header(), nil)
		if err == nil {
			defer reply.Body.Close()
			offered = true
			_ = readReply(reply, func(got arrival) { b.say(got.data) }) // However it ends, it is opened again.
		}
		switch statusOf(err) {
		case http.StatusNotFound:
			// Some servers that have no stream say 404, which must not start one session after another.
			return offered && s.id != "" && b.renew(ctx, s) != nil
		case http.StatusBadRequest, http.StatusMethodNotAllowed:
			return false
		}
		return true
	})
}

// renew repeats the handshake of a session that the server has lost, unseen by the client.
func (b *bridge) renew(ctx context.Context, lost session) error {
	b.renewing.Lock()
	defer b.renewing.Unlock()
	if b.current().id != lost.id {
		return nil
	}
	result, id, err := b.ask(ctx, session{}, lost.hello)
	if err != nil {
		return err
	}
	s := newSession(lost.hello, result, id)
	if _, _, err := b.ask(ctx, s, wire.Message{Method: wire.NoticeInitialized}); err != nil {
		return err
	}
	b.repeatWishes(ctx, s)
	b.adopt(s)
	return nil
}

// wish names one thing that a session remembers: its log level, or its subscription to a URI.
type wish struct{ method, uri string }

func (b *bridge) noteWish(request wire.Message) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if uri := request.Params.Get("uri").Text(); request.Method == wire.MethodUnsubscribe {
		delete(b.wishes, wish{wire.MethodSubscribe, uri})
	} else {
		b.wishes[wish{request.Method, uri}] = request
	}
}

// repeatWishes goes on after a failure: a resource that has gone is no reason to fail a call.
func (b *bridge) repeatWishes(ctx context.Context, s session) {
	b.mu.Lock()
	wishes := maps.Clone(b.wishes)
	b.mu.Unlock()
	for _, request := range wishes {
		if _, _, err := b.ask(ctx, s, request); err != nil {
			b.Log.Warn("the new session refused a request that the lost one had granted", "method", request.Method, "error", err)
		}
	}
}

func (b *bridge) endSession(ctx context.Context) {
	s := b.current()
	if s.id == "" {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), goodbyeTimeout)
	defer cancel()
	if reply, err := b.do(ctx, http.MethodDelete, s.header(), nil); err == nil {
		_ = reply.Body.Close()
	}
}
