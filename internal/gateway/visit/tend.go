package visit

import (
	"context"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	// TendInterval is short enough for a stream to end within a second of its revocation.
	TendInterval = 250 * time.Millisecond
	// KeepAliveInterval is well under the idle limits of common proxies.
	KeepAliveInterval = 15 * time.Second

	// parallelRechecks keeps a change from sending every stream to the database at once.
	parallelRechecks = 64
	// turnLength is how long one recheck can hold up the others, as when a license server hangs.
	turnLength = 20 * time.Millisecond
)

// upkeep is what Tend remembers of a piece of work. Nothing else touches it.
type upkeep struct {
	epoch       store.Epoch
	checkedAt   time.Time
	keptAliveAt time.Time
	// checking is the context of the latest recheck, or nil before the first.
	checking     context.Context
	stopChecking context.CancelFunc
}

func (u *upkeep) underWay() bool { return u.checking != nil && u.checking.Err() == nil }

// Tend ends the calls whose clients have left, keeps quiet streams open, and sends work through the gate again when
// a write has touched what it rests on, or it is due.
func (t *Tracker) Tend(ctx context.Context) {
	all := t.all()
	if len(all) == 0 {
		return
	}
	for _, w := range all {
		if w.client.Err() != nil {
			w.cancel(context.Cause(w.client))
		}
	}
	epoch, outage := t.door.Gate.Store.Epoch(ctx)
	now := t.door.Now()
	turns := make(chan struct{}, parallelRechecks)
	for _, w := range all {
		w.keepAlive(now)
		changed := outage == nil && !t.door.Gate.Holds(&w.Visit().Pass, w.upkeep.epoch, epoch)
		due := outage != nil || t.isDue(w, now)
		// A change never waits for an earlier recheck to end.
		if changed || (due && !w.upkeep.underWay()) {
			t.startRecheck(w, epoch, now, turns)
		}
	}
}

func (t *Tracker) isDue(w *Work, now time.Time) bool {
	return now.Sub(w.upkeep.checkedAt) >= t.recheck || t.door.hasRunOut(w.Visit(), w.kind, now)
}

func (w *Work) keepAlive(now time.Time) {
	if w.errand.Stream == nil || now.Sub(w.upkeep.keptAliveAt) < KeepAliveInterval {
		return
	}
	w.upkeep.keptAliveAt = now
	w.errand.Stream.KeepAlive()
	// A listener hears of a change only if someone reads the lists.
	if w.kind == Listening {
		w.Visit().Catalog.Refresh()
	}
}

// startRecheck takes over from any recheck that is still under way.
func (t *Tracker) startRecheck(w *Work, epoch store.Epoch, now time.Time, turns chan struct{}) {
	if w.upkeep.checking != nil {
		w.upkeep.stopChecking()
	}
	checking, stop := context.WithCancel(w.ctx)
	w.upkeep.epoch = epoch
	w.upkeep.checkedAt = now
	w.upkeep.checking = checking
	w.upkeep.stopChecking = stop
	go func() {
		defer stop()
		turns <- struct{}{}
		endTurn := sync.OnceFunc(func() { <-turns })
		defer endTurn()
		overtime := time.AfterFunc(turnLength, endTurn)
		defer overtime.Stop()
		t.recheckNow(checking, w, now)
	}()
}

func (t *Tracker) recheckNow(ctx context.Context, w *Work, now time.Time) {
	v := w.Visit()
	pass, err := t.door.readmit(ctx, v, w.kind, now)
	switch {
	case ctx.Err() != nil:
		// The work has ended, or a later recheck has taken over.
	case v.Refusal != nil && pass.Refusal != nil:
		// The person is still waiting for a license, and hears of nothing else.
	case err == nil:
		t.follow(ctx, w, v, pass)
	case w.kind == Listening || !fault.Is(err, fault.Unavailable):
		// In an outage a listener can come back later, but a call's outcome would be lost.
		w.cancel(fault.From(err))
	}
}

// follow moves the work on to a later pass.
func (t *Tracker) follow(ctx context.Context, w *Work, before *Visit, pass admission.Pass) {
	after, err := t.door.under(ctx, before, pass)
	if err != nil {
		return // The next recheck tries again.
	}
	if w.visit.CompareAndSwap(before, after) && w.kind == Listening {
		announceChanges(before, after)
	}
}

// announceChanges tells a caller's clients if the later visit shows them other lists.
func announceChanges(before, after *Visit) {
	switch {
	case before.Refusal != nil || before.Workspace.ToolSearch != after.Workspace.ToolSearch:
		before.Catalog.Announce(before.Caller.Key, wire.NoticeToolsChanged)
	case !before.Catalog.Rules.Equal(after.Catalog.Rules):
		for _, change := range wire.ListChanges {
			before.Catalog.Announce(before.Caller.Key, change.Notice)
		}
	}
}
