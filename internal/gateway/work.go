package gateway

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	// TendInterval is short enough for a stream to end within a second of its revocation.
	TendInterval = 250 * time.Millisecond
	// keepAliveEvery is well under the idle limits of common proxies.
	keepAliveEvery = 15 * time.Second
	// parallelRechecks keeps a change from sending every stream to the database at once.
	parallelRechecks = 64
)

var errCancelled = errors.New("cancelled")

// work is a running request or an open stream.
type work struct {
	// x is the exchange whose credential stands for it.
	x      atomic.Pointer[exchange]
	key    workKey
	ctx    context.Context
	cancel context.CancelCauseFunc
	// listening is set for a stream that carries no call.
	listening bool

	// checking is set while a recheck runs, and hands it the two fields below.
	checking  atomic.Bool
	epoch     store.Epoch
	checkedAt time.Time
	// keptAliveAt belongs to Tend.
	keptAliveAt time.Time
}

// workKey is how a client names a request to cancel.
type workKey struct{ workspace, caller, session, id string }

// openWork is all work in this process.
type openWork struct {
	mu    sync.Mutex
	byKey map[workKey][]*work
}

func (x *exchange) workKey(id wire.Raw) workKey {
	return workKey{workspace: x.Workspace.ID, caller: x.Caller.Key, session: x.session.id, id: string(id)}
}

func (x *exchange) begin(ctx context.Context, id wire.Raw, listening bool) *work {
	now := x.Now()
	w := &work{key: x.workKey(id), listening: listening, epoch: x.Epoch, checkedAt: now, keptAliveAt: now}
	w.x.Store(x)
	w.ctx, w.cancel = context.WithCancelCause(ctx)
	x.open.mu.Lock()
	defer x.open.mu.Unlock()
	if x.open.byKey == nil {
		x.open.byKey = map[workKey][]*work{}
	}
	x.open.byKey[w.key] = append(x.open.byKey[w.key], w)
	return w
}

func (o *openWork) end(w *work) {
	w.cancel(nil)
	o.mu.Lock()
	defer o.mu.Unlock()
	if rest := slices.DeleteFunc(o.byKey[w.key], func(other *work) bool { return other == w }); len(rest) > 0 {
		o.byKey[w.key] = rest
	} else {
		delete(o.byKey, w.key)
	}
}

func (o *openWork) all() (all []*work) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, works := range o.byKey {
		all = append(all, works...)
	}
	return all
}

// cancelCall ends the caller's own request that a cancellation names, and reports whether there was one.
func (x *exchange) cancelCall(params wire.Object) bool {
	id := params.Get("requestId")
	if id == nil {
		return false
	}
	x.open.mu.Lock()
	defer x.open.mu.Unlock()
	works := x.open.byKey[x.workKey(id)]
	for _, w := range works {
		w.cancel(errCancelled)
	}
	return len(works) > 0
}

// Tend keeps quiet streams open, and sends open work through the gate again when something changed or it is due.
func (g *Gateway) Tend(ctx context.Context) {
	all := g.open.all()
	if len(all) == 0 {
		return
	}
	epoch, err := g.Gate.Store.Epoch(ctx)
	now, turns := g.Now(), make(chan struct{}, parallelRechecks)
	for _, w := range all {
		x := w.x.Load()
		if now.Sub(w.keptAliveAt) >= keepAliveEvery {
			w.keptAliveAt = now
			if x.reply.sendText(wire.KeepAlive); w.listening {
				x.catalog.Refresh()
			}
		}
		if w.checking.Load() || err == nil && w.epoch >= epoch && now.Sub(w.checkedAt) < g.Recheck {
			continue
		}
		w.checking.Store(true)
		go func() {
			defer w.checking.Store(false)
			turns <- struct{}{}
			defer func() { <-turns }()
			w.recheck(now, epoch)
		}()
	}
}

func (w *work) recheck(now time.Time, epoch store.Epoch) {
	x := w.x.Load()
	var known *auth.Caller
	// A JWT lasts minutes, and its holder has a new one by now. A call that it started may finish.
	if expires := x.Caller.SignInExpires; !w.listening && x.Refusal == nil && !now.Before(expires) && now.Before(expires.Add(x.Limits.AnswerTimeout)) {
		known = &x.Caller
	}
	switch pass, err := x.Gate.Readmit(w.ctx, x.credential, x.resource, known); {
	case x.Refusal != nil && pass.Refusal != nil:
		// The person is still waiting for a license, and hears of nothing else.
	case x.Refusal != nil && err == nil:
		admitted := *x
		admitted.Pass = pass
		w.x.Store(&admitted)
		x.catalog.Announce(x.Caller.Key, wire.NoticeToolsChanged)
	case err == nil:
		x.Catalogs.For(pass.Workspace)
	case w.listening || !fault.Is(err, fault.Unavailable):
		// In an outage a listener can come back later, but a call's outcome would be lost.
		w.cancel(fault.From(err))
	}
	w.epoch, w.checkedAt = epoch, now
}

// streamCounts is how many streams each caller has open.
type streamCounts struct {
	mu     sync.Mutex
	counts map[string]int
}

// countStream takes one of the caller's streams, until release.
func (x *exchange) countStream() (release func(), _ error) {
	s, caller := &x.streams, x.Caller.Key
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.counts[caller] >= x.Limits.StreamsPerCaller {
		refusal := fault.New(fault.Limited, "This caller already has %d open streams (limits.streams_per_caller). Close one first", s.counts[caller])
		refusal.RetryAfter = keepAliveEvery
		return nil, refusal
	}
	if s.counts == nil {
		s.counts = map[string]int{}
	}
	s.counts[caller]++
	return sync.OnceFunc(func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.counts[caller]--; s.counts[caller] == 0 {
			delete(s.counts, caller)
		}
	}), nil
}
