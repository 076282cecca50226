package upstream

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// noticeTimeout bounds sending something that nobody waits for.
const noticeTimeout = 5 * time.Second

// session is one MCP session: a conversation with a server, on behalf of its owner.
type session struct {
	server *Server
	owner  Client

	// ctx ends with the session.
	ctx  context.Context
	stop context.CancelFunc
	// listening ends sooner, when the session is taken out of use. Streams of notices run under it.
	listening     context.Context
	stopListening context.CancelFunc

	// opened is closed when the handshake has set either openErr, or dialect and transport. They never change afterwards.
	opened  chan struct{}
	openErr error
	dialect
	transport transport
	// closed is closed when the transport has been.
	closed chan struct{}

	// users counts the calls and subscriptions that hold the session. The pool's mutex guards it, and idleSince.
	users     int
	idleSince time.Time

	// changing is a lock whose wait can be given up: it holds a value while changeState runs. It guards logLevel.
	changing chan struct{}
	// logLevel is the level that the server was last asked for, or zero.
	logLevel wire.LogLevel

	roots rootsProgress
	// claimedRoots are those of the modern client that the session serves, or nil. The server is answered with them.
	claimedRoots atomic.Pointer[string]

	mu sync.Mutex // Guards the fields below.
	// calls holds the running calls, by the id of their request.
	calls map[string]*runningCall
	// questions holds the way to give up each of the server's open questions, by its id.
	questions map[string]context.CancelFunc
	// watchers is keyed by subscription id in a modern revision, and by the resource's URI in a legacy one.
	watchers map[string][]*watcher
}

func newSession(server *Server, owner Client) *session {
	s := &session{
		server:    server,
		owner:     owner,
		opened:    make(chan struct{}),
		closed:    make(chan struct{}),
		changing:  make(chan struct{}, 1),
		roots:     newRootsProgress(),
		calls:     map[string]*runningCall{},
		questions: map[string]context.CancelFunc{},
		watchers:  map[string][]*watcher{},
	}
	s.ctx, s.stop = context.WithCancel(context.Background())
	s.listening, s.stopListening = context.WithCancel(s.ctx)
	return s
}

// live opens the session, and closes it when it ends. It runs on a goroutine of its own, so that the call that happened
// to need the session first cannot fail the others by leaving.
func (s *session) live(evicted *session) {
	defer close(s.closed)
	if evicted != nil {
		// Otherwise the server would have one session, or child, more than its limit for a moment.
		<-evicted.closed
	}

	s.openErr = s.open()
	if s.openErr != nil {
		if s.server.spec.Command != "" && s.ctx.Err() == nil {
			s.server.noteFailedStart(s.openErr)
		}
		s.server.forget(s)
		close(s.opened)
		return
	}
	close(s.opened)

	select {
	case <-s.ctx.Done():
	case <-s.transport.broken():
		s.server.forget(s)
	}
	s.transport.close()
}

// awaitOpen waits for the handshake, and returns why it failed.
func (s *session) awaitOpen(ctx context.Context) error {
	select {
	case <-s.opened:
		return s.openErr
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// isOpen reports, without waiting, whether the handshake has succeeded.
func (s *session) isOpen() bool { return isClosed(s.opened) && s.openErr == nil }

// run makes one call.
func (s *session) run(call *runningCall) (wire.Message, error) {
	s.lowerLogLevel(call)
	id := s.server.nextID()
	// A stateless server can speak of a call only in that call's own reply, so nothing has to look the call up.
	if !s.stateless {
		s.track(id, call)
		defer s.untrack(id)
		s.awaitRoots(call)
	}
	return s.request(call.ctx, outgoing{
		Message:   wire.Message{ID: id, Method: call.Method, Params: call.paramsFor(s.Revision, id)},
		mirrored:  call.Headers,
		operation: call.Operation,
		related:   func(message wire.Message) { s.receive(message, call) },
	})
}

func (s *session) track(id wire.Raw, call *runningCall) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.calls[string(id)] = call
}

func (s *session) untrack(id wire.Raw) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.calls, string(id))
}

// request sends a request, and tells the server if ctx ends before the response has come.
func (s *session) request(ctx context.Context, request outgoing) (wire.Message, error) {
	response, err := s.transport.request(ctx, request)
	abandoned := err != nil && ctx.Err() != nil
	// Over modern HTTP, closing the reply is the signal (MCP 2026-07-28, Cancellation, "Transport-Specific Cancellation").
	toldByClosing := s.Revision.Modern() && s.stateless
	if abandoned && !toldByClosing {
		go s.sendUnawaited(cancellationOf(request.ID))
	}
	return response, err
}

func cancellationOf(id wire.Raw) wire.Message {
	return wire.Message{
		Method: wire.NoticeCancelled,
		Params: wire.Object{
			wire.Field("requestId", id),
			wire.Field("reason", wire.String("The client cancelled the request, or it timed out")),
		},
	}
}

// ownRequest makes a request that is Tollgate's own, so that what comes in its reply belongs to no call.
func (s *session) ownRequest(method string, params ...wire.Member) outgoing {
	return outgoing{
		Message: wire.Message{ID: s.server.nextID(), Method: method, Params: params},
		related: s.receiveUnrelated,
	}
}

// sendUnawaited sends a message whose loss can be reported to nobody but the log.
func (s *session) sendUnawaited(message wire.Message) {
	ctx, cancel := context.WithTimeout(s.ctx, noticeTimeout)
	defer cancel()
	if err := s.transport.send(ctx, message); err != nil {
		s.server.Log.Debug("a message to the server was lost", "method", message.Method, "error", err)
	}
}

// changeState runs a change to what the server remembers of the session, such as its log level or its subscriptions.
// Changes run one at a time, so that the server sees them in the order in which they are recorded here.
func (s *session) changeState(ctx context.Context, change func() error) error {
	select {
	case s.changing <- struct{}{}:
		defer func() { <-s.changing }()
		return change()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// lowerLogLevel has a legacy server send at least the log messages that the call wants. The level belongs to the whole
// session, so it only goes down, and the gateway drops what a client did not ask for.
func (s *session) lowerLogLevel(call *runningCall) {
	takesLevel := !s.Revision.Modern() && s.Offers("logging") && !s.server.exitsOnLevel.Load()
	if call.LogLevel == 0 || !takesLevel {
		return
	}
	// This fails only for a call that has ended.
	_ = s.changeState(call.ctx, func() error {
		if s.logLevel != 0 && s.logLevel <= call.LogLevel {
			return nil
		}
		level := wire.Field("level", wire.String(call.LogLevel.String()))
		s.requestAside(call.ctx, s.ownRequest(wire.MethodSetLevel, level))
		if s.isBroken() {
			s.server.exitsOnLevel.Store(true)
		}
		s.logLevel = call.LogLevel
		return nil
	})
}

// requestAside makes a request that no call depends on. However the server refuses it, only the log is told.
func (s *session) requestAside(ctx context.Context, request outgoing) {
	ctx, cancel := context.WithTimeout(ctx, s.server.asideTimeout())
	defer cancel()
	if _, err := s.request(ctx, request); err != nil {
		s.server.Log.Debug("the server refused a request", "method", request.Method, "error", s.server.hide(err.Error()))
	}
}
