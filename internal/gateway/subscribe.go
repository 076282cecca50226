package gateway

import (
	"context"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file is the requests with which a session asks for something that outlasts them.

func (r *request) setLogLevel() error {
	level := wire.ParseLogLevel(r.param("level").Text())
	if level == 0 {
		return wire.InvalidParams("level must be debug, info, notice, warning, error, critical, alert or emergency")
	}
	p, err := r.gateway.sessions.presenceOf(r.visit, r.session.id)
	if err != nil {
		return err
	}
	p.setLevel(level)
	return nil
}

func (r *request) subscribe(ctx context.Context) error {
	sessions := r.gateway.sessions
	p, err := sessions.presenceOf(r.visit, r.session.id)
	if err != nil {
		return err
	}
	uri := r.param("uri")
	subscription, err := p.subscribe(uri.Text(), r.gateway.Limits.Subscriptions)
	if subscription == nil {
		return err
	}
	work := r.gateway.Work.Begin(subscription, r.visit, visit.Subscribing, visit.Errand{})
	context.AfterFunc(work.Context(), func() {
		work.End()
		// Nobody has unsubscribed, so the caller has lost access.
		if subscription.Err() == nil {
			sessions.dropPresence(r.visit, r.session.id)
		}
	})
	watcher := watch{request: r, work: work, notify: func(notice wire.Message) { sessions.notify(p, notice) }}
	if err := watcher.start(ctx, work.Context(), uri); err != nil {
		p.unsubscribe(uri.Text())
		return err
	}
	return nil
}

func (r *request) unsubscribe() error {
	uri := r.param("uri")
	if !uri.IsString() {
		return wire.InvalidParams("uri must be a string")
	}
	if p, ok := r.gateway.sessions.find(r.visit, r.session.id); ok {
		p.unsubscribe(uri.Text())
	}
	return nil
}

func tooManySubscriptions(most int) *wire.Error {
	return wire.Errorf(wire.CodeInvalidParams, "At most %d resources can be watched at once (limits.subscriptions)", most)
}

// watch passes a resource's updates on to the client of a request.
// It goes by the latest visit of its work, since the caller's rules and credentials may change meanwhile.
type watch struct {
	request *request
	work    *visit.Work
	notify  func(wire.Message)
}

// start subscribes to a resource for as long as lasting, and again whenever its server restarts or is replaced.
// It returns the outcome of the first attempt; after a failure, the caller ends lasting.
func (w watch) start(ctx, lasting context.Context, uri wire.Raw) error {
	first := make(chan error, 1)
	report := func(err error) {
		select {
		case first <- err:
		default:
		}
	}
	go backoff.Repeat(lasting, func() bool {
		report(w.attempt(lasting, uri, func() { report(nil) }))
		return true
	})
	select {
	case err := <-first:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// attempt calls agreed once the server has, and returns when that subscription ends.
func (w watch) attempt(ctx context.Context, uri wire.Raw, agreed func()) error {
	client := w.request.client
	at, err := w.request.locate(ctx, w.work.Visit(), uri)
	if err != nil {
		return err
	}
	return at.Source.Watch(ctx, client, at.Own, agreed, func(notice wire.Message) {
		if w.work.Visit().Catalog.StillReaches(client, at.Source) {
			notice.Params = at.ExposeURIs(notice.Method, notice.Params)
			w.notify(notice)
		}
	})
}
