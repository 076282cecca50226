package gateway

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

var errCancelled = errors.New("cancelled")

type workKind int

const (
	calling workKind = iota
	// listening is a stream that carries no call.
	listening
	// subscribing is a session's subscription, which outlives the request that made it.
	subscribing
)

// work is something that goes on for a caller, and must end when they lose access.
type work struct {
	// x is the exchange whose credential stands for it.
	x      atomic.Pointer[exchange]
	key    workKey
	ctx    context.Context
	cancel context.CancelCauseFunc
	kind   workKind
	// nth is how many calls its caller had running once it began.
	nth int

	// The fields below belong to Tend. checking is the context of the latest recheck.
	checking               context.Context
	stopChecking           context.CancelFunc
	epoch                  store.Epoch
	checkedAt, keptAliveAt time.Time
}

// workKey is how a client names a request to cancel.
type workKey struct{ workspace, caller, session, id string }

// openWork is all work in this process.
type openWork struct {
	mu    sync.Mutex
	byKey map[workKey][]*work
	// calls counts each caller's running requests.
	calls map[string]int
}

func (x *exchange) workKey(id wire.Raw) workKey {
	return workKey{workspace: x.Workspace.ID, caller: x.Caller.Key, session: x.session.id, id: string(id)}
}

// beginCall is begin for a request, of which one caller may not have so many running that others are shed.
func (x *exchange) beginCall(ctx context.Context, id wire.Raw) (*work, error) {
	w := x.begin(ctx, id, calling)
	if w.nth <= x.Limits.CallsPerCaller {
		return w, nil
	}
	x.open.end(w)
	refusal := fault.New(fault.Limited, "This caller already has %d requests running (limits.calls_per_caller). Let one finish first", x.Limits.CallsPerCaller)
	refusal.RetryAfter = time.Second
	return nil, refusal
}

func (x *exchange) begin(ctx context.Context, id wire.Raw, kind workKind) *work {
	now := x.Now()
	w := &work{key: x.workKey(id), kind: kind, epoch: x.Epoch, checkedAt: now, keptAliveAt: now}
	w.x.Store(x)
	w.ctx, w.cancel = context.WithCancelCause(ctx)
	x.open.mu.Lock()
	defer x.open.mu.Unlock()
	if x.open.byKey == nil {
		x.open.byKey, x.open.calls = map[workKey][]*work{}, map[string]int{}
	}
	if kind == calling {
		w.nth = x.open.calls[w.key.caller] + 1
		x.open.calls[w.key.caller] = w.nth
	}
	x.open.byKey[w.key] = append(x.open.byKey[w.key], w)
	return w
}

func (o *openWork) end(w *work) {
	w.cancel(nil)
	o.mu.Lock()
	defer o.mu.Unlock()
	if w.kind == calling {
		if o.calls[w.key.caller]--; o.calls[w.key.caller] == 0 {
			delete(o.calls, w.key.caller)
		}
	}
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
