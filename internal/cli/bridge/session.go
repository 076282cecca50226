package bridge

import (
	"context"
	"maps"
	"net/http"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// goodbyeTimeout is how long the end of an MCP session may delay the bridge's own.
const goodbyeTimeout = 2 * time.Second

// session is an MCP session: what the client's handshake agreed. A modern client has the zero session.
type session struct {
	// id is empty if the server gave none.
	id       string
	revision wire.Revision
	// hello is the client's initialize, kept to start the session again.
	hello wire.Message
	// stopStream closes the session's standing stream.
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

// holdStream keeps the standing stream open, on which the server says what belongs to no reply.
// A server that offers none answers 405 ("Listening for Messages from the Server", item 3).
func (b *bridge) holdStream(ctx context.Context, s session) {
	hasOpened := false
	backoff.Repeat(ctx, func() (again bool) {
		reply, err := b.do(ctx, http.MethodGet, s.header(), nil)
		if err == nil {
			defer reply.Body.Close()
			hasOpened = true
			_ = readReply(reply, func(got arrival) { b.say(got.data) }) // However it ends, it is opened again.
			return true
		}
		switch statusOf(err) {
		case http.StatusNotFound:
			// Some servers that have no stream say 404, which must not start one session after another.
			if !hasOpened || s.id == "" {
				return false
			}
			// A new session has a stream of its own, so this one goes on only if there is none yet.
			return b.renew(ctx, s) != nil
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
		return nil // Another request has renewed it meanwhile.
	}
	result, id, err := b.ask(ctx, session{}, lost.hello)
	if err != nil {
		return err
	}
	s := newSession(lost.hello, result, id)
	if _, _, err := b.ask(ctx, s, wire.Message{Method: wire.NoticeInitialized}); err != nil {
		return err
	}
	b.repeatPreferences(ctx, s)
	b.adopt(s)
	return nil
}

// preference names one thing that an MCP session remembers: its log level, or its subscription to a URI.
type preference struct{ method, uri string }

// notePreference keeps a request that the server has accepted, in place of an earlier one about the same thing.
func (b *bridge) notePreference(request wire.Message) {
	uri := request.Params.Get("uri").Text()
	b.mu.Lock()
	defer b.mu.Unlock()
	if request.Method == wire.MethodUnsubscribe {
		delete(b.preferences, preference{method: wire.MethodSubscribe, uri: uri})
		return
	}
	b.preferences[preference{method: request.Method, uri: uri}] = request
}

// repeatPreferences makes a new MCP session remember what the lost one did.
// It goes on after a failure: a resource that has gone is no reason to fail a call.
func (b *bridge) repeatPreferences(ctx context.Context, s session) {
	b.mu.Lock()
	preferences := maps.Clone(b.preferences)
	b.mu.Unlock()
	for _, request := range preferences {
		if _, _, err := b.ask(ctx, s, request); err != nil {
			b.Log.Warn("the new MCP session refused a request that the lost one had accepted",
				"method", request.Method, "error", err)
		}
	}
}

// endSession tells the server that the MCP session is no longer needed ("Session Management", item 5).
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
