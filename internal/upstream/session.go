package upstream

import (
	"context"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// noticeTimeout bounds sending something that nobody waits for.
const noticeTimeout = 5 * time.Second

// transport carries one session's messages.
type transport interface {
	// request sends a request and waits for its response. What the server ties to that request goes to related.
	request(ctx context.Context, request wire.Message, params []wire.ParamHeader, related func(wire.Message)) (wire.Message, error)
	// send sends a notification or a response.
	send(ctx context.Context, message wire.Message) error
	// speak sets the revision of the messages from now on.
	speak(revision wire.Revision)
	// broken is closed when the transport can carry no more.
	broken() <-chan struct{}
	close()
}

// session is one conversation with a server.
type session struct {
	server *Server
	owner  Client
	// ctx ends with the session. listening ends sooner, when it is taken out of use.
	ctx, listening      context.Context
	stop, stopListening context.CancelFunc
	// opened is closed when the handshake has set openErr, or dialect and transport.
	opened, closed chan struct{}
	openErr        error
	dialect
	transport transport

	users     int
	idleSince time.Time

	// setup keeps changes to the server's state (log level, subscriptions) in order. It holds one token.
	setup    chan struct{}
	logLevel wire.LogLevel

	mu        sync.Mutex // Guards the fields below.
	calls     map[string]*runningCall
	questions map[string]context.CancelFunc
	watchers  map[string][]*watcher
}

func newSession(server *Server, owner Client) *session {
	s := &session{
		server: server, owner: owner, opened: make(chan struct{}), closed: make(chan struct{}), setup: make(chan struct{}, 1),
		calls: map[string]*runningCall{}, questions: map[string]context.CancelFunc{}, watchers: map[string][]*watcher{},
	}
	s.ctx, s.stop = context.WithCancel(context.Background())
	s.listening, s.stopListening = context.WithCancel(s.ctx)
	return s
}

// live opens the session, and closes it when it ends. It does not belong to the call that happened to need it first.
func (s *session) live(evicted *session) {
	defer close(s.closed)
	if evicted != nil {
		<-evicted.closed
	}
	if s.openErr = s.open(); s.openErr != nil {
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

// run makes one call.
func (s *session) run(call *runningCall) (wire.Message, error) {
	if err := s.lowerLogLevel(call); err != nil {
		return wire.Message{}, err
	}
	request := wire.Message{ID: s.server.nextID(), Method: call.Method}
	request.Params = call.paramsFor(s.Revision, request.ID)
	if !s.stateless {
		defer s.track(string(request.ID), call)()
	}
	return s.request(call.ctx, request, call.Headers, func(message wire.Message) { s.receive(message, call) })
}

// request tells the server if the response is no longer wanted.
func (s *session) request(ctx context.Context, request wire.Message, params []wire.ParamHeader, related func(wire.Message)) (wire.Message, error) {
	response, err := s.transport.request(ctx, request, params, related)
	// Over modern HTTP, closing the reply has said it.
	if err != nil && ctx.Err() != nil && (!s.Revision.Modern() || !s.stateless) {
		go s.sendUnawaited(wire.Message{Method: wire.NoticeCancelled, Params: wire.Object{
			wire.Field("requestId", request.ID), wire.Field("reason", wire.String("The client cancelled the request, or it timed out")),
		}})
	}
	return response, err
}

func (s *session) sendUnawaited(message wire.Message) {
	ctx, cancel := context.WithTimeout(s.ctx, noticeTimeout)
	defer cancel()
	if err := s.transport.send(ctx, message); err != nil {
		s.server.Log.Debug("a message to the server was lost", "method", message.Method, "error", err)
	}
}

func (s *session) track(id string, call *runningCall) (untrack func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.calls[id] = call
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.calls, id)
	}
}

// setUp runs a change to the server's state, after those that came before it.
func (s *session) setUp(ctx context.Context, change func() error) error {
	select {
	case s.setup <- struct{}{}:
		defer func() { <-s.setup }()
		return change()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// plainRequest makes a request of the revisions with a handshake, for which no client waits.
func (s *session) plainRequest(ctx context.Context, method string, params ...wire.Member) (wire.Message, error) {
	return s.request(ctx, wire.Message{ID: s.server.nextID(), Method: method, Params: params}, nil, s.receiveUnrelated)
}

// lowerLogLevel has the server send at least what the call wants. The level is the session's, so it only
// goes down, and the gateway drops what a client did not ask for.
func (s *session) lowerLogLevel(call *runningCall) error {
	if call.LogLevel == 0 || s.Revision.Modern() || !s.Offers("logging") {
		return nil
	}
	return s.setUp(call.ctx, func() error {
		if s.logLevel != 0 && s.logLevel <= call.LogLevel {
			return nil
		}
		// A server that refuses the level still gets the call.
		_, err := s.plainRequest(call.ctx, wire.MethodSetLevel, wire.Field("level", wire.String(call.LogLevel.String())))
		if err == nil {
			s.logLevel = call.LogLevel
		}
		return err
	})
}

// RootsChanged tells the client's own session, if it has one, that its roots are different now.
func (s *Server) RootsChanged(client Client) {
	s.pool.mu.Lock()
	session := s.pool.sessions[client]
	s.pool.mu.Unlock()
	if session != nil && session.isOpen() && !session.Revision.Modern() {
		go session.sendUnawaited(wire.Message{Method: wire.NoticeRootsChanged})
	}
}

func (s *session) isOpen() bool {
	select {
	case <-s.opened:
		return s.openErr == nil
	default:
		return false
	}
}
