package gateway

import (
	"context"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	// TendInterval is short enough for a stream to end within a second of its revocation.
	TendInterval = 250 * time.Millisecond
	// keepAliveEvery is well under the idle limits of common proxies.
	keepAliveEvery = 15 * time.Second
	// parallelRechecks keeps a change from sending every stream to the database at once.
	// One that takes longer than turnLength, as with a license server that hangs, holds the others up no further.
	parallelRechecks = 64
	turnLength       = 20 * time.Millisecond
)

// Tend ends the calls whose clients have left, keeps quiet streams open, and sends open work through the gate again when something changed or it is due.
func (g *Gateway) Tend(ctx context.Context) {
	all := g.open.all()
	if len(all) == 0 {
		return
	}
	for _, w := range all {
		if w.client.Err() != nil {
			w.cancel(context.Cause(w.client))
		}
	}
	epoch, err := g.Gate.Store.Epoch(ctx)
	now, turns := g.Now(), make(chan struct{}, parallelRechecks)
	for _, w := range all {
		x := w.x.Load()
		if w.kind != subscribing && now.Sub(w.keptAliveAt) >= keepAliveEvery {
			w.keptAliveAt = now
			if x.reply.sendText(wire.KeepAlive); w.kind == listening {
				x.catalog.Refresh()
			}
		}
		// A change never waits for an earlier recheck to end.
		changed := err == nil && w.epoch < epoch
		due := err != nil || now.Sub(w.checkedAt) >= g.Recheck || x.hasRunOut(w.kind, now)
		underWay := w.checking != nil && w.checking.Err() == nil
		if !changed && (!due || underWay) {
			continue
		}
		if w.checking != nil {
			w.stopChecking()
		}
		checking, stop := context.WithCancel(w.ctx)
		w.epoch, w.checkedAt, w.checking, w.stopChecking = epoch, now, checking, stop
		go func() {
			defer stop()
			turns <- struct{}{}
			endTurn := sync.OnceFunc(func() { <-turns })
			defer endTurn()
			defer time.AfterFunc(turnLength, endTurn).Stop()
			w.recheck(checking, now)
		}()
	}
}

// hasRunOut reports whether the license, token or sign-in behind this kind of work has expired.
func (x *exchange) hasRunOut(kind workKind, now time.Time) bool {
	return x.Expired(now) || (x.signInExpired(now) && !x.outlivesSignIn(kind, now))
}

func (x *exchange) signInExpired(now time.Time) bool {
	expires := x.Caller.SignInExpires
	return !expires.IsZero() && !now.Before(expires)
}

// outlivesSignIn reports whether this kind of work may go on after its JWT has expired. A JWT lasts minutes, and its
// holder has a new one by now: a call that it started may finish, and a subscription stays.
func (x *exchange) outlivesSignIn(kind workKind, now time.Time) bool {
	switch {
	case x.Refusal != nil:
		return false
	case kind == calling:
		return now.Before(x.Caller.SignInExpires.Add(x.Limits.AnswerTimeout))
	}
	return kind == subscribing
}

// standIn returns the caller to take in place of the credential, or nil.
func (x *exchange) standIn(kind workKind, now time.Time) *auth.Caller {
	if x.signInExpired(now) && x.outlivesSignIn(kind, now) {
		return &x.Caller
	}
	return x.known
}

func (w *work) recheck(ctx context.Context, now time.Time) {
	x := w.x.Load()
	switch pass, err := x.Gate.Readmit(ctx, x.credential, x.resource, x.standIn(w.kind, now)); {
	case ctx.Err() != nil:
		// The work has ended, or a later recheck has taken over.
	case x.Refusal != nil && pass.Refusal != nil:
		// The person is still waiting for a license, and hears of nothing else.
	case err == nil:
		w.follow(ctx, x, pass)
	case w.kind == listening || !fault.Is(err, fault.Unavailable):
		// In an outage a listener can come back later, but a call's outcome would be lost.
		w.cancel(fault.From(err))
	}
}

// follow takes on a later pass, and tells the client if it now has other lists for that reason.
func (w *work) follow(ctx context.Context, x *exchange, pass admission.Pass) {
	later, err := x.renewed(ctx, pass)
	if err != nil {
		return // The next recheck tries again.
	}
	switch {
	case !w.x.CompareAndSwap(x, later) || w.kind != listening:
	case x.Refusal != nil || x.Workspace.ToolSearch != pass.Workspace.ToolSearch:
		x.catalog.Announce(x.Caller.Key, wire.NoticeToolsChanged)
	case !x.catalog.Rules.Equal(later.catalog.Rules):
		for _, change := range wire.ListChanges {
			x.catalog.Announce(x.Caller.Key, change.Notice)
		}
	}
}
