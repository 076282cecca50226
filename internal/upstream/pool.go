package upstream

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/share"
)

const (
	// restartPause keeps a command that fails at once from being started by every request.
	restartPause = 500 * time.Millisecond
	// sessionsPerCaller keeps one caller from filling the pool with ever new capabilities or windows.
	sessionsPerCaller = 8
)

// pool holds a Server's sessions.
type pool struct {
	// alive counts the sessions whose transport is not closed yet.
	alive sync.WaitGroup

	mu sync.Mutex // Guards the fields below, and each session's users and idleSince.
	// retired is set once the server takes no more calls.
	retired bool
	// sessions holds the sessions that take new calls, by their owner.
	sessions map[Client]*session
	// byUser holds the same sessions by whose share they take, so that a crowd is not searched for one person's.
	byUser map[string][]*session
	// crowdedAt is when the log last said that the pool is full.
	crowdedAt time.Time
	// draining holds the sessions that take no new calls. Each ends with its last running one.
	draining map[*session]struct{}
	// startErr says why the server's command last failed to start. It stands for any new start until noStartUntil.
	startErr     error
	noStartUntil time.Time
}

// user names whose share of the sessions a client takes.
func (c Client) user() string { return cmp.Or(c.Account, c.Key) }

// Owner returns whose session serves the client: its own, or Self where all clients use one.
func (s *Server) Owner(client Client) Client {
	if s.spec.Shared {
		return Self
	}
	if known := s.dialect.Load(); known != nil && known.stateless {
		return Self
	}
	return client
}

// acquire returns the open session that serves the client. It stays open until the matching release.
func (s *Server) acquire(ctx context.Context, client Client) (*session, error) {
	session, err := s.hold(s.Owner(client))
	if err != nil {
		return nil, err
	}
	if err := session.awaitOpen(ctx); err != nil {
		s.release(session)
		return nil, err
	}

	mayShare := s.spec.Shared || session.stateless
	if session.owner.withoutRoots() != client.withoutRoots() && !mayShare {
		// The server has begun to keep state, so its callers must stop sharing.
		s.release(session)
		return s.acquire(ctx, client)
	}
	return session, nil
}

// hold counts one more user of the client's session, which it starts if there is none. It does not wait for a handshake.
func (s *Server) hold(client Client) (*session, error) {
	p := &s.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.retired {
		return nil, errRetired
	}
	owner := p.ownerByRoots(client)
	if existing := p.sessions[owner]; existing != nil {
		existing.claim(client.Roots)
		existing.users++
		return existing, nil
	}

	if s.Now().Before(p.noStartUntil) {
		return nil, p.startErr
	}
	evicted, err := s.chooseEviction(owner)
	if err != nil {
		return nil, err
	}
	if evicted != nil {
		p.remove(evicted)
	}

	started := newSession(s, owner)
	started.claim(client.Roots)
	started.users++
	p.sessions[owner] = started
	p.byUser[owner.user()] = append(p.byUser[owner.user()], started)
	p.alive.Go(func() { started.live(evicted) })
	return started, nil
}

// chooseEviction returns the idle session that must end before the owner gets a new one, or nil if there is room.
// It fails if all that could make room are busy. The caller's own sessions go first, and then those of their account,
// so that nobody pushes out another's session while they have one to spare. The pool must be locked.
func (s *Server) chooseEviction(owner Client) (*session, error) {
	limit, setting := s.sessionLimit()
	ofUser := slices.Values(s.pool.byUser[owner.user()])
	ofCaller := survey(ofUser, func(c Client) bool { return c.Key == owner.Key })
	ofAccount := survey(ofUser, func(c Client) bool { return c.Account != "" })

	var evicted *session
	var busy Problem
	switch {
	case ofCaller.count >= min(sessionsPerCaller, share.Half(limit)):
		evicted = ofCaller.idlest
		busy = Problemf("is busy with %d other clients of this caller, with other capabilities or roots; "+
			"try again shortly", ofCaller.count)
	case ofAccount.count >= share.Half(limit):
		evicted = cmp.Or(ofCaller.idlest, ofAccount.idlest)
		busy = Problemf("is busy with %d other clients of this account, which may have half of limits.%s; "+
			"try again shortly", ofAccount.count, setting)
	case len(s.pool.sessions) >= limit:
		s.warnOfCrowd(setting)
		ofAll := survey(maps.Values(s.pool.sessions), func(Client) bool { return true })
		evicted = cmp.Or(ofCaller.idlest, ofAccount.idlest, ofAll.idlest)
		busy = Problemf("is busy with %d other callers (limits.%s); try again shortly", limit, setting)
	default:
		return nil, nil
	}
	if evicted == nil {
		return nil, busy
	}
	return evicted, nil
}

// warnOfCrowd tells the log, once an hour, that callers take sessions from each other. The pool must be locked.
func (s *Server) warnOfCrowd(setting string) {
	if now := s.Now(); now.Sub(s.pool.crowdedAt) >= time.Hour {
		s.pool.crowdedAt = now
		s.Log.Warn("the server has more callers than sessions, so each new caller ends the session that has been idle "+
			"longest; raise the limit", "limit", "limits."+setting)
	}
}

// sessionLimit returns how many sessions the server may have, and the name of that setting.
func (s *Server) sessionLimit() (limit int, setting string) {
	if s.spec.Command != "" {
		return s.Limits.ChildrenPerServer, "children_per_server"
	}
	return s.Limits.SessionsPerServer, "sessions_per_server"
}

// tally describes the sessions of some clients.
type tally struct {
	count int
	// idlest is the one that has been idle longest, or nil if all are in use.
	idlest *session
}

// survey tallies the sessions whose owners match. The pool must be locked.
func survey(sessions iter.Seq[*session], matches func(owner Client) bool) tally {
	var found tally
	for session := range sessions {
		if !matches(session.owner) {
			continue
		}
		found.count++
		if session.users > 0 {
			continue
		}
		if found.idlest == nil || session.idleSince.Before(found.idlest.idleSince) {
			found.idlest = session
		}
	}
	return found
}

// release undoes acquire. A draining session ends with its last user.
func (s *Server) release(session *session) {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	session.users--
	if session.users == 0 {
		session.idleSince = s.Now()
	}
	if s.pool.sessions[session.owner] != session {
		s.pool.remove(session)
	}
}

// EndSession ends the session that is this client's alone, if it has one. Calls that are running in it may finish.
func (s *Server) EndSession(client Client) {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	if session := s.pool.sessions[client]; session != nil {
		s.pool.remove(session)
	}
}

// forget takes a session out of use. Calls that are running in it may finish.
func (s *Server) forget(session *session) {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	s.pool.remove(session)
}

// remove keeps new calls from a session, and ends it if it has no users. It may be called again for the same session.
// The pool must be locked.
func (p *pool) remove(session *session) {
	// The owner may have a newer session by now.
	if p.sessions[session.owner] == session {
		delete(p.sessions, session.owner)
		p.unlist(session)
	}
	session.stopListening()
	if session.users > 0 {
		p.draining[session] = struct{}{}
		return
	}
	delete(p.draining, session)
	session.stop()
}

func (p *pool) unlist(gone *session) {
	user := gone.owner.user()
	p.byUser[user] = slices.DeleteFunc(p.byUser[user], func(s *session) bool { return s == gone })
	if len(p.byUser[user]) == 0 {
		delete(p.byUser, user)
	}
}

// noteFailedStart has new sessions fail with err for the next restartPause.
func (s *Server) noteFailedStart(err error) {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	s.pool.startErr = err
	s.pool.noStartUntil = s.Now().Add(restartPause)
}

// Sweep ends the sessions that have been idle for limits.session_idle. It must be called at intervals.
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
	s.pool.retire()
	stopWatching := context.AfterFunc(ctx, s.pool.stopDraining)
	defer stopWatching()
	s.pool.alive.Wait()
}

// retire takes every session out of use, and lets no new one start.
func (p *pool) retire() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.retired = true
	for _, session := range p.sessions {
		p.remove(session)
	}
}

// stopDraining ends the draining sessions without waiting for their calls.
func (p *pool) stopDraining() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for session := range p.draining {
		session.stop()
	}
}
