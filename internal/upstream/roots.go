package upstream

import (
	"context"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// A legacy server such as server-filesystem asks for the client's roots once, right after the handshake, and keeps
// them. A client that talks to it directly has answered long before its first call. Here the session may be opened by
// that very call, so this file has the call wait for the answer.

const (
	// rootsWait is how long a session's first call waits for the roots to reach the server.
	rootsWait = 3 * time.Second
	// firstCallWait is how long a question for roots waits for a call that could carry it to the client.
	firstCallWait = time.Second
	// rootsSettling is the time that a server gets to check the roots, which it does in the background.
	rootsSettling = 50 * time.Millisecond
)

// rootsProgress follows a session's first question for roots.
type rootsProgress struct {
	// called is closed by the first call that has a client at its end.
	called     chan struct{}
	markCalled func()
	// given is closed once the server has the roots, or is no longer waited for.
	given     chan struct{}
	markGiven func()
	// missed holds a value if the server has asked, and no client could answer.
	missed chan struct{}
}

func newRootsProgress() rootsProgress {
	called := make(chan struct{})
	given := make(chan struct{})
	return rootsProgress{
		called:     called,
		markCalled: sync.OnceFunc(func() { close(called) }),
		given:      given,
		markGiven:  sync.OnceFunc(func() { close(given) }),
		missed:     make(chan struct{}, 1),
	}
}

// KeepsRoots reports whether the server asks for roots on its own account, and gives each client a session in which
// it can keep them.
func (s *Server) KeepsRoots() bool {
	known := s.dialect.Load()
	return s.asksForRoots.Load() && !s.spec.Shared && known != nil && !known.stateless
}

// hasOwnRoots reports whether the session belongs to one client with roots.
func (s *session) hasOwnRoots() bool { return s.owner.Window != "" || s.claimedRoots.Load() != nil }

// ownerByRoots returns whose session serves a modern client's call. The caller's usual session, which also has their
// lists and subscriptions, goes to the first roots that come. Other roots get sessions of their own.
// The pool must be locked.
func (p *pool) ownerByRoots(client Client) Client {
	if client.Roots == "" || p.sessions[client] != nil {
		return client
	}
	usual := client.withoutRoots()
	if session := p.sessions[usual]; session != nil {
		if claimed := session.claimedRoots.Load(); claimed != nil && *claimed != client.Roots {
			return client
		}
	}
	return usual
}

// claim gives the session a modern client's roots, if it brings any.
func (s *session) claim(roots string) {
	if roots != "" {
		s.claimedRoots.Store(new(roots))
	}
}

// awaitRoots holds a session's first calls back until the server has the client's roots.
func (s *session) awaitRoots(call *runningCall) {
	if !s.hasOwnRoots() || call.Peer == nil {
		return
	}
	s.roots.markCalled()
	if isClosed(s.roots.given) || !s.server.KeepsRoots() {
		return
	}
	patience := time.NewTimer(rootsWait)
	defer patience.Stop()
	for {
		select {
		case <-s.roots.missed:
			// The session was opened for a list. Now that there is someone to ask, the server is made to ask again.
			s.sendUnawaited(wire.Message{Method: wire.NoticeRootsChanged})
		case <-patience.C:
			s.roots.markGiven()
		case <-s.roots.given:
			return
		case <-call.ctx.Done():
			return
		}
	}
}

// originOfRoots is originOf for a question for roots that came outside any reply.
func (s *session) originOfRoots(ctx context.Context) origin {
	from := s.originOf(nil)
	if s.owner.Window == "" || len(s.peers(from)) > 0 {
		return from
	}
	select {
	case <-s.roots.called:
	case <-time.After(firstCallWait):
	case <-ctx.Done():
	}
	return s.originOf(nil)
}

// ownAnswerOnRoots answers a question for roots that must not go to a client.
func (s *session) ownAnswerOnRoots(from origin) (_ wire.Message, settled bool) {
	if roots := s.claimedRoots.Load(); roots != nil {
		return wire.Message{Result: wire.Raw(*roots).Object()}, true
	}
	// A shared server would keep one caller's roots, and use them for everyone.
	if s.owner == Self && !from.certain && s.server.asksForRoots.Load() {
		refusal := wire.Errorf(wire.CodeMethodNotFound, "This session serves several clients, and has no roots")
		return wire.Message{Error: refusal}, true
	}
	return wire.Message{}, false
}

// rootsAnswered follows the answer to a question for roots, once that has been sent.
// wasOwn says whether the session had its client when it was asked.
func (s *session) rootsAnswered(ctx context.Context, answer wire.Message, wasOwn bool) {
	if isClosed(s.roots.given) {
		return
	}
	nobodyWasThere := answer.Error != nil && !isClosed(s.roots.called)
	if !wasOwn || nobodyWasThere {
		select {
		case s.roots.missed <- struct{}{}:
		default:
		}
		return
	}
	// A server that has answered a later request has read the roots.
	s.requestAside(ctx, s.ownRequest(wire.MethodPing))
	backoff.Pause(ctx, rootsSettling)
	s.roots.markGiven()
}

// RootsChanged tells the client's own session, if it has one, that the client's roots are different now.
func (s *Server) RootsChanged(client Client) {
	s.pool.mu.Lock()
	session := s.pool.sessions[client]
	s.pool.mu.Unlock()
	if session != nil && session.isOpen() && !session.Revision.Modern() {
		go session.sendUnawaited(wire.Message{Method: wire.NoticeRootsChanged})
	}
}

func isClosed(signal <-chan struct{}) bool {
	select {
	case <-signal:
		return true
	default:
		return false
	}
}
