package visit

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// ErrCancelled is the cause with which work ends when its own client has given it up.
var ErrCancelled = errors.New("cancelled")

// Kind is what a piece of work does.
type Kind int

// The kinds of work.
const (
	// Calling is a request that will get a response.
	Calling Kind = iota
	// Listening is a stream that carries no call.
	Listening
	// Subscribing is a session's subscription, which outlives the request that made it.
	Subscribing
)

// Stream is the way back to a client.
type Stream interface {
	// KeepAlive tells proxies that a quiet stream is still in use. It must not block.
	KeepAlive()
}

// Errand says how a client knows a piece of work. Work that no MCP client asked for has the zero Errand.
type Errand struct {
	// SessionID and RequestID are what a cancellation names.
	SessionID string
	RequestID wire.Raw
	Stream    Stream
}

// Work is something that goes on for a caller, and must end when they lose access.
type Work struct {
	tracker *Tracker
	kind    Kind
	errand  Errand
	visit   atomic.Pointer[Visit]
	// account is whose share of the running requests it takes, or empty.
	account string

	// client ends when nobody waits for the work any longer.
	client context.Context
	ctx    context.Context
	cancel context.CancelCauseFunc

	// among is the list that holds the work, at the index place. The Tracker's lock guards both.
	among *callerWork
	place int

	upkeep upkeep
}

// Context ends when the work must stop. Its cause says why.
func (w *Work) Context() context.Context { return w.ctx }

// Cancel stops the work. End must still follow.
func (w *Work) Cancel(cause error) { w.cancel(cause) }

// Visit returns the caller's visit as of the latest check.
func (w *Work) Visit() *Visit { return w.visit.Load() }

// Adopt lets a newer visit of the same caller stand for the work, so that it outlives a JWT that has been refreshed.
func (w *Work) Adopt(v *Visit) { w.visit.Store(v) }

// End stops the work, and frees what it counts against. It must be called once.
func (w *Work) End() {
	w.cancel(nil)
	w.tracker.shares.Requests.Free(w.account, 1)
	w.tracker.remove(w)
}

// Tracker holds all the work of this process. Its Tend must be called every TendInterval.
type Tracker struct {
	door           *Door
	shares         *edge.Shares
	callsPerCaller int
	// recheck is how often work goes through the gate again when nothing has changed.
	recheck time.Duration

	mu       sync.Mutex // Guards byCaller, and what it holds.
	byCaller map[string]*callerWork
}

// callerWork is one caller's work, in no order.
type callerWork struct {
	caller string
	works  []*Work
	calls  int
}

// NewTracker returns a Tracker that has no work yet.
func NewTracker(door *Door, shares *edge.Shares, settings config.Config) *Tracker {
	return &Tracker{
		door:           door,
		shares:         shares,
		callsPerCaller: settings.Limits.CallsPerCaller,
		recheck:        settings.License.CacheTTL,
		byCaller:       map[string]*callerWork{},
	}
}

// Begin starts work that is no call. It stops when ctx ends.
func (t *Tracker) Begin(ctx context.Context, v *Visit, kind Kind, errand Errand) *Work {
	w := t.newWork(ctx, v, kind, errand)
	t.add(w)
	return w
}

// BeginCall starts a call, unless its caller has so many running that the calls of others would be shed.
func (t *Tracker) BeginCall(ctx context.Context, v *Visit, errand Errand) (*Work, error) {
	account := v.Caller.Account()
	if err := t.shares.Requests.Take(account, 1); err != nil {
		return nil, err
	}
	w := t.newWork(ctx, v, Calling, errand)
	w.account = account
	if calls := t.add(w); calls <= t.callsPerCaller {
		return w, nil
	}
	w.End()
	refusal := fault.New(fault.Limited,
		"This caller already has %d requests running (limits.calls_per_caller). Let one finish first", t.callsPerCaller)
	refusal.RetryAfter = time.Second
	return nil, refusal
}

func (t *Tracker) newWork(ctx context.Context, v *Visit, kind Kind, errand Errand) *Work {
	now := t.door.Now()
	w := &Work{
		tracker: t,
		kind:    kind,
		errand:  errand,
		client:  ctx,
		upkeep:  upkeep{epoch: v.Epoch, checkedAt: now, keptAliveAt: now},
	}
	w.visit.Store(v)
	// Most calls end long before Tend looks for clients that have left, and so are spared the cost of being tied to them.
	if kind == Calling {
		ctx = context.WithoutCancel(ctx)
	}
	w.ctx, w.cancel = context.WithCancelCause(ctx)
	return w
}

// add returns how many calls the work's caller now has running.
func (t *Tracker) add(w *Work) (calls int) {
	caller := w.Visit().Caller.Key
	t.mu.Lock()
	defer t.mu.Unlock()
	own := t.byCaller[caller]
	if own == nil {
		own = &callerWork{caller: caller}
		t.byCaller[caller] = own
	}
	if w.kind == Calling {
		own.calls++
	}
	w.among = own
	w.place = len(own.works)
	own.works = append(own.works, w)
	return own.calls
}

// remove moves the caller's last work into the gap, so that it takes the same time however much they have.
func (t *Tracker) remove(w *Work) {
	t.mu.Lock()
	defer t.mu.Unlock()
	own := w.among
	if w.kind == Calling {
		own.calls--
	}
	last := len(own.works) - 1
	moved := own.works[last]
	moved.place = w.place
	own.works[w.place] = moved
	own.works = slices.Delete(own.works, last, last+1)
	if len(own.works) == 0 {
		delete(t.byCaller, own.caller)
	}
}

func (t *Tracker) all() (all []*Work) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, own := range t.byCaller {
		all = append(all, own.works...)
	}
	return all
}

// Cancel ends the caller's own request with this id, in this session, and reports whether there was one.
func (t *Tracker) Cancel(v *Visit, sessionID string, requestID wire.Raw) (found bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	own := t.byCaller[v.Caller.Key]
	if own == nil || requestID == nil {
		return false
	}
	for _, w := range own.works {
		named := w.errand.SessionID == sessionID && bytes.Equal(w.errand.RequestID, requestID)
		if named && w.Visit().Workspace.ID == v.Workspace.ID {
			w.cancel(ErrCancelled)
			found = true
		}
	}
	return found
}
