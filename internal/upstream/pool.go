package upstream

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/share"
)

const (
	// restartPause keeps a command that fails at once from being started by every request.
	restartPause = 500 * time.Millisecond
	// sessionsPerCaller keeps one caller from filling the pool by declaring ever new capabilities.
	sessionsPerCaller = 4
)

// pool is a Server's sessions.
type pool struct {
	// retired ends when the server takes no more calls.
	retired context.Context
	retire  context.CancelFunc
	// alive counts the sessions whose transport is not closed yet.
	alive *sync.WaitGroup

	mu       sync.Mutex // Guards the fields below, and each session's users and idleSince.
	sessions map[Client]*session
	// draining holds the sessions that take no new calls, and end with their last one.
	draining     map[*session]struct{}
	startErr     error
	noStartUntil time.Time
}

func newPool() pool {
	retired, retire := context.WithCancel(context.Background())
	return pool{retired: retired, retire: retire, alive: &sync.WaitGroup{}, sessions: map[Client]*session{}, draining: map[*session]struct{}{}}
}

// Owner returns whose session serves the client.
func (s *Server) Owner(client Client) Client {
	if known := s.dialect.Load(); s.spec.Shared || known != nil && known.stateless {
		return Self
	}
	return client
}

// acquire returns the client's session, open and held until release.
func (s *Server) acquire(ctx context.Context, client Client) (*session, error) {
	session, err := s.hold(s.Owner(client))
	if err != nil {
		return nil, err
	}
	select {
	case <-session.opened:
		err = session.openErr
	case <-ctx.Done():
		err = context.Cause(ctx)
	}
	if err != nil {
		s.release(session)
		return nil, err
	}
	if session.owner != client && !s.spec.Shared && !session.stateless {
		// The server has begun to keep state, so its callers must stop sharing.
		s.release(session)
		return s.acquire(ctx, client)
	}
	return session, nil
}

func (s *Server) hold(owner Client) (*session, error) {
	p := &s.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.retired.Err() != nil {
		return nil, errRetired
	}
	held := p.sessions[owner]
	if held == nil {
		if s.Now().Before(p.noStartUntil) {
			return nil, p.startErr
		}
		evicted, err := s.makeRoom(owner)
		if err != nil {
			return nil, err
		}
		held = newSession(s, owner)
		p.sessions[owner] = held
		p.alive.Go(func() { held.live(evicted) })
	}
	held.users++
	return held, nil
}

// makeRoom ends an idle session, and returns it, if the pool is full or the caller's or their account's part of it is.
// The caller's own sessions go first, and then those of their account.
func (s *Server) makeRoom(owner Client) (*session, error) {
	limit, name := s.sessionLimit()
	ownIdle, own := s.pool.idlest(func(c Client) bool { return c.Key == owner.Key })
	accountIdle, ofAccount := s.pool.idlest(func(c Client) bool { return c.Account != "" && c.Account == owner.Account })
	var evicted *session
	switch {
	case own >= min(sessionsPerCaller, share.Half(limit)):
		if evicted = ownIdle; evicted == nil {
			return nil, Problemf("is busy with %d other clients of this caller, which declare other capabilities; "+
				"try again shortly", own)
		}
	case ofAccount >= share.Half(limit):
		if evicted = cmp.Or(ownIdle, accountIdle); evicted == nil {
			return nil, Problemf("is busy with %d other clients of this account, which may have half of limits.%s; "+
				"try again shortly", ofAccount, name)
		}
	case len(s.pool.sessions) >= limit:
		anyIdle, _ := s.pool.idlest(func(Client) bool { return true })
		if evicted = cmp.Or(ownIdle, accountIdle, anyIdle); evicted == nil {
			return nil, Problemf("is busy with %d other callers (limits.%s); try again shortly", limit, name)
		}
	default:
		return nil, nil
	}
	s.pool.remove(evicted)
	return evicted, nil
}

// sessionLimit returns how many sessions the server may have, and the name of that setting.
func (s *Server) sessionLimit() (int, string) {
	if s.spec.Command != "" {
		return s.Limits.ChildrenPerServer, "children_per_server"
	}
	return s.Limits.SessionsPerServer, "sessions_per_server"
}

// idlest counts the sessions of some clients, and returns the one that has been idle longest, or nil.
func (p *pool) idlest(among func(Client) bool) (idlest *session, count int) {
	for client, candidate := range p.sessions {
		if !among(client) {
			continue
		}
		if count++; candidate.users == 0 && (idlest == nil || candidate.idleSince.Before(idlest.idleSince)) {
			idlest = candidate
		}
	}
	return idlest, count
}

func (s *Server) release(session *session) {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	if session.users--; session.users == 0 {
		session.idleSince = s.Now()
	}
	if s.pool.sessions[session.owner] != session {
		s.pool.remove(session)
	}
}

// forget takes a session out of use. Calls that are running in it may finish.
func (s *Server) forget(session *session) {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	s.pool.remove(session)
}

func (p *pool) remove(session *session) {
	if p.sessions[session.owner] == session {
		delete(p.sessions, session.owner)
	}
	session.stopListening()
	if p.draining[session] = struct{}{}; session.users == 0 {
		delete(p.draining, session)
		session.stop()
	}
}

func (s *Server) noteFailedStart(err error) {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	s.pool.startErr, s.pool.noStartUntil = err, s.Now().Add(restartPause)
}

// Sweep ends the sessions that have been idle too long.
func (s *Server) Sweep() {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	for _, session := range s.pool.sessions {
		if session.users == 0 && s.Now().Sub(session.idleSince) >= s.Limits.SessionIdle {
			s.pool.remove(session)
		}
	}
}

// Close takes no more calls, and returns when every session has ended. Running calls may finish until ctx ends.
func (s *Server) Close(ctx context.Context) {
	p := &s.pool
	p.mu.Lock()
	p.retire()
	for _, session := range p.sessions {
		p.remove(session)
	}
	p.mu.Unlock()
	defer context.AfterFunc(ctx, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		for session := range p.draining {
			session.stop()
		}
	})()
	p.alive.Wait()
}
