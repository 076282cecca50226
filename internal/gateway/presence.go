package gateway

import (
	"context"
	"encoding/json"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// presence is what a session of a revision with a handshake has asked for beyond single requests.
// Most sessions have none. It lives in this process, and goes when idle.
type presence struct {
	// key names the session, its caller and its workspace, on every replica.
	key string
	// account is whose share of the presences it takes, or empty.
	account string
	// ctx ends when the presence is dropped, and with it the subscriptions and the stream.
	ctx  context.Context
	drop context.CancelFunc

	mu            sync.Mutex // Guards the fields below.
	logLevel      wire.LogLevel
	subscriptions map[string]context.CancelFunc
	stream        *standingStream
	usedAt        time.Time
}

// find returns a session's presence, if it has one, and counts that as a use.
func (s *sessions) find(v *visit.Visit, id string) (*presence, bool) {
	if s.presences.Len() == 0 {
		return nil, false
	}
	p, ok := s.presences.Get(v.Own(id))
	if !ok {
		return nil, false
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.usedAt = s.now()
	return p, true
}

// presenceOf returns a session's presence, and makes one if it has none.
func (s *sessions) presenceOf(v *visit.Visit, id string) (*presence, error) {
	if p, ok := s.find(v, id); ok {
		return p, nil
	}
	p := &presence{
		key:           v.Own(id),
		account:       v.Caller.Account(),
		subscriptions: map[string]context.CancelFunc{},
		usedAt:        s.now(),
	}
	if err := s.share.Take(p.account, 1); err != nil {
		return nil, err
	}
	p.ctx, p.drop = context.WithCancel(s.lifetime)
	if earlier, ok, _ := s.presences.PeekOrAdd(p.key, p); ok {
		s.discard(p)
		return earlier, nil
	}
	return p, nil
}

func (s *sessions) dropPresence(v *visit.Visit, id string) { s.presences.Remove(v.Own(id)) }

func (s *sessions) discard(p *presence) {
	p.drop()
	s.share.Free(p.account, 1)
}

func (s *sessions) sweep() {
	for _, p := range s.presences.Values() {
		idle, subscribed := p.idleFor(s.now())
		switch {
		case idle >= s.idleLife:
			s.presences.Remove(p.key)
		case subscribed && idle >= s.idleLife/2:
			// The session may be in use all the same, through a stream on another replica.
			s.tell(note{Session: p.key, Asking: true})
		}
	}
}

// notify sends a notice on the session's stream, which another replica may hold.
func (s *sessions) notify(p *presence, notice wire.Message) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stream != nil {
		p.stream.reply.send(notice)
		return
	}
	s.tell(note{Session: p.key, Event: string(notice.AppendEvent(nil))})
}

// note is what replicas tell each other about a session whose subscriptions and stream are not on the same one.
type note struct {
	Session string
	// Event is for the session's stream.
	Event string
	// Asking wants to know whether the stream is still open, and Held answers that it is.
	Asking, Held bool
}

func (s *sessions) tell(n note) {
	if s.replicas != nil {
		encoded, _ := json.Marshal(n) // Every note encodes.
		s.replicas.Tell(encoded)
	}
}

func (s *sessions) hear(encoded []byte) {
	var n note
	_ = json.Unmarshal(encoded, &n) // Only tell makes them.
	p, ok := s.presences.Peek(n.Session)
	if !ok {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case n.Held:
		p.usedAt = s.now()
	case p.stream == nil:
		// The note is for the replica that has the stream.
	case n.Asking:
		s.tell(note{Session: n.Session, Held: true})
	default:
		p.stream.reply.sendText(n.Event)
	}
}

// idleFor counts an open stream as use.
func (p *presence) idleFor(now time.Time) (_ time.Duration, subscribed bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stream != nil {
		p.usedAt = now
	}
	return now.Sub(p.usedAt), len(p.subscriptions) > 0
}

func (p *presence) level() wire.LogLevel {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.logLevel
}

func (p *presence) setLevel(level wire.LogLevel) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.logLevel = level
}

// subscribe returns a context that lasts as long as the new subscription, or nil if the session has it already.
func (p *presence) subscribe(uri string, most int) (context.Context, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if _, subscribed := p.subscriptions[uri]; subscribed {
		return nil, nil
	}
	if len(p.subscriptions) >= most {
		return nil, tooManySubscriptions(most)
	}
	subscription, cancel := context.WithCancel(p.ctx)
	p.subscriptions[uri] = cancel
	return subscription, nil
}

func (p *presence) unsubscribe(uri string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if cancel := p.subscriptions[uri]; cancel != nil {
		cancel()
		delete(p.subscriptions, uri)
	}
}
