package gateway

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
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
	x atomic.Pointer[exchange]
	// id is the request's, or nil.
	id wire.Raw
	// client ends when nobody waits for the work any longer.
	client context.Context
	ctx    context.Context
	cancel context.CancelCauseFunc
	kind   workKind
	// account is whose share of the running requests it takes, or empty.
	account string
	// nth is how many calls its caller had running once it began.
	nth   int
	among *callerWork
	place int

	// The fields below belong to Tend. checking is the context of the latest recheck.
	checking               context.Context
	stopChecking           context.CancelFunc
	epoch                  store.Epoch
	checkedAt, keptAliveAt time.Time
}

// openWork is all work in this process.
type openWork struct {
	mu       sync.Mutex // Guards byCaller, what it holds, and each work's place.
	byCaller map[string]*callerWork
}

type callerWork struct {
	caller string
	works  []*work
	calls  int
}

// beginCall is begin for a request, of which one caller may not have so many running that others are shed.
func (x *exchange) beginCall(ctx context.Context, id wire.Raw) (*work, error) {
	account := x.Caller.Account()
	if err := x.Shares.Requests.Take(account, 1); err != nil {
		return nil, err
	}
	w := x.begin(ctx, id, calling)
	w.account = account
	if w.nth <= x.Limits.CallsPerCaller {
		return w, nil
	}
	x.endWork(w)
	refusal := fault.New(fault.Limited, "This caller already has %d requests running (limits.calls_per_caller). Let one finish first", x.Limits.CallsPerCaller)
	refusal.RetryAfter = time.Second
	return nil, refusal
}

func (x *exchange) begin(ctx context.Context, id wire.Raw, kind workKind) *work {
	now, o := x.Now(), &x.open
	w := &work{id: id, kind: kind, epoch: x.Epoch, checkedAt: now, keptAliveAt: now}
	w.x.Store(x)
	// Most calls end long before Tend looks for clients that have left, and so are spared the cost of being tied to them.
	if w.client = ctx; kind == calling {
		ctx = context.WithoutCancel(ctx)
	}
	w.ctx, w.cancel = context.WithCancelCause(ctx)
	o.mu.Lock()
	defer o.mu.Unlock()
	if w.among = o.byCaller[x.Caller.Key]; w.among == nil {
		w.among = &callerWork{caller: x.Caller.Key}
		o.byCaller[x.Caller.Key] = w.among
	}
	if kind == calling {
		w.among.calls++
	}
	w.nth, w.place, w.among.works = w.among.calls, len(w.among.works), append(w.among.works, w)
	return w
}

func (g *Gateway) endWork(w *work) {
	w.cancel(nil)
	g.Shares.Requests.Free(w.account, 1)
	g.open.remove(w)
}

func (o *openWork) remove(w *work) {
	o.mu.Lock()
	defer o.mu.Unlock()
	c := w.among
	if w.kind == calling {
		c.calls--
	}
	last := len(c.works) - 1
	c.works[w.place], c.works[last].place = c.works[last], w.place
	if c.works = slices.Delete(c.works, last, last+1); last == 0 {
		delete(o.byCaller, c.caller)
	}
}

func (o *openWork) all() (all []*work) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, c := range o.byCaller {
		all = append(all, c.works...)
	}
	return all
}

// cancelCall ends the caller's own request that a cancellation names, and reports whether there was one.
func (x *exchange) cancelCall(params wire.Object) (found bool) {
	id := params.Get("requestId")
	x.open.mu.Lock()
	defer x.open.mu.Unlock()
	own := x.open.byCaller[x.Caller.Key]
	if id == nil || own == nil {
		return false
	}
	for _, w := range own.works {
		if by := w.x.Load(); bytes.Equal(w.id, id) && by.Workspace.ID == x.Workspace.ID && by.session.id == x.session.id {
			w.cancel(errCancelled)
			found = true
		}
	}
	return found
}
