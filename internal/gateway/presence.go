package gateway

import (
	"context"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	keptPresences = 50_000
	endedSessions = 10_000
)

// presence is what a session of a revision with a handshake has asked for beyond single requests.
// Most sessions have none. It lives in this process, and goes when idle.
type presence struct {
	// ctx ends when the presence is dropped, and with it the subscriptions and the stream.
	ctx  context.Context
	drop context.CancelFunc
	// account is whose share of the presences it takes, or empty.
	account string

	mu            sync.Mutex // Guards the fields below.
	logLevel      wire.LogLevel
	subscriptions map[string]context.CancelFunc
	stream        *standingStream
	usedAt        time.Time
}

type presences struct {
	kept *lru.Cache[string, *presence]
	// share keeps one account from pushing out the presences of all others.
	share edge.Share
	// ended holds the ids that clients have deleted, which would otherwise stay valid.
	ended *lru.Cache[string, struct{}]
}

func newPresences() presences {
	share := edge.NewShare(keptPresences, 1, "the sessions that have a stream, a subscription or a log level")
	// These fail only for a size below one.
	kept, _ := lru.NewWithEvict(keptPresences, func(_ string, p *presence) {
		p.drop()
		share.Free(p.account, 1)
	})
	ended, _ := lru.New[string, struct{}](endedSessions)
	return presences{kept: kept, share: share, ended: ended}
}

func (ps presences) find(x *exchange) (*presence, bool) {
	if ps.kept.Len() == 0 {
		return nil, false
	}
	p, ok := ps.kept.Get(x.own(x.session.id))
	if ok {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.usedAt = x.Now()
	}
	return p, ok
}

// presence returns the session's, and makes one if it has none.
func (x *exchange) presence() (*presence, error) {
	if p, ok := x.presences.find(x); ok {
		return p, nil
	}
	p := &presence{account: x.Caller.Account(), subscriptions: map[string]context.CancelFunc{}, usedAt: x.Now()}
	if err := x.presences.share.Take(p.account, 1); err != nil {
		return nil, err
	}
	p.ctx, p.drop = context.WithCancel(x.lifetime)
	if earlier, ok, _ := x.presences.kept.PeekOrAdd(x.own(x.session.id), p); ok {
		p.drop()
		x.presences.share.Free(p.account, 1)
		return earlier, nil
	}
	return p, nil
}

// Sweep drops what idle sessions had asked for.
func (g *Gateway) Sweep() {
	for _, key := range g.presences.kept.Keys() {
		p, ok := g.presences.kept.Peek(key)
		if !ok {
			continue
		}
		if idle, subscribed := p.idleFor(g.Now()); idle >= g.Limits.SessionIdle {
			g.presences.kept.Remove(key)
		} else if subscribed && idle >= g.Limits.SessionIdle/2 {
			g.tell(note{Session: key, Asking: true})
		}
	}
}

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

// notify sends a notice on the session's stream, which another replica may hold.
func (x *exchange) notify(p *presence, notice wire.Message) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stream != nil {
		p.stream.reply.send(notice)
	} else {
		x.tell(note{Session: x.own(x.session.id), Event: string(notice.AppendEvent(nil))})
	}
}

func (r *request) setLogLevel() (wire.Object, error) {
	level := wire.ParseLogLevel(r.Params.Get("level").Text())
	if level == 0 {
		return nil, invalidParams("level must be debug, info, notice, warning, error, critical, alert or emergency")
	}
	p, err := r.presence()
	if err != nil {
		return nil, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.logLevel = level
	return wire.Object{}, nil
}

func (r *request) subscribe(ctx context.Context) (wire.Object, error) {
	p, err := r.presence()
	if err != nil {
		return nil, err
	}
	uri := r.Params.Get("uri")
	subscription, cancel := context.WithCancel(p.ctx)
	p.mu.Lock()
	_, subscribed := p.subscriptions[uri.Text()]
	full := len(p.subscriptions) >= r.Limits.Subscriptions
	if subscribed || full {
		cancel()
	} else {
		p.subscriptions[uri.Text()] = cancel
	}
	p.mu.Unlock()
	switch {
	case subscribed:
	case full:
		return nil, r.tooManySubscriptions()
	default:
		work := r.begin(subscription, nil, subscribing)
		context.AfterFunc(work.ctx, func() {
			if r.endWork(work); subscription.Err() == nil {
				r.presences.kept.Remove(r.own(r.session.id))
			}
		})
		if err := r.watch(ctx, work.ctx, work, uri, func(notice wire.Message) { r.notify(p, notice) }); err != nil {
			p.unsubscribe(uri.Text())
			return nil, err
		}
	}
	return wire.Object{}, nil
}

func (r *request) unsubscribe() (wire.Object, error) {
	uri := r.Params.Get("uri")
	if !uri.IsString() {
		return nil, invalidParams("uri must be a string")
	}
	if p, ok := r.presences.find(r.exchange); ok {
		p.unsubscribe(uri.Text())
	}
	return wire.Object{}, nil
}

func (p *presence) unsubscribe(uri string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if cancel := p.subscriptions[uri]; cancel != nil {
		cancel()
		delete(p.subscriptions, uri)
	}
}
