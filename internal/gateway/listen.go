package gateway

import (
	"context"
	"slices"
	"sync"

	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// listener is a modern client's subscriptions/listen stream.
type listener struct {
	request *request
	// wanted lists the methods of the notices that the client asked for.
	wanted []string

	mu sync.Mutex // Guards the fields below.
	// early holds what came before the acknowledgment, which must be the first message.
	early        []wire.Message
	acknowledged bool
}

// listen holds the stream open. It has a result only when Tollgate ends it in good order.
func (r *request) listen(work *visit.Work) (wire.Object, error) {
	filter := r.param("notifications").Object()
	uris := filter.Get("resourceSubscriptions").Array()
	switch most := r.gateway.Limits.Subscriptions; {
	case filter == nil:
		return nil, wire.InvalidParams("notifications must be an object that says which are wanted")
	case !r.reply.canStream:
		return nil, invalidRequest("%s needs Accept: text/event-stream", r.message.Method)
	case len(uris) > most:
		return nil, tooManySubscriptions(most)
	}
	release, err := r.gateway.streams.take(r.visit)
	if err != nil {
		return nil, err
	}
	defer release()
	ctx, cancel := context.WithCancel(work.Context())
	defer cancel()
	r.reply.whenBroken(cancel)

	l, agreed := newListener(r, filter)
	// The servers can announce changes only once Tollgate is connected to them.
	r.visit.Catalog.Offer(ctx, r.client)
	stopListening := r.visit.Catalog.Listen(r.client, &catalog.Listener{Peer: l})
	defer stopListening()
	if watched := l.watchAll(ctx, work, uris); len(watched) > 0 {
		agreed = agreed.With("resourceSubscriptions", wire.Array(watched))
	}
	l.acknowledge(agreed)
	select {
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	case <-r.gateway.draining.Done():
		return l.tag(wire.Object{}), nil
	}
}

// newListener also returns the part of the filter that it agrees to.
func newListener(r *request, filter wire.Object) (_ *listener, agreed wire.Object) {
	l := &listener{request: r, wanted: []string{wire.NoticeResourceUpdated}}
	agreed = wire.Object{}
	for _, change := range wire.ListChanges {
		if filter.Get(change.Filter).IsTrue() {
			l.wanted = append(l.wanted, change.Notice)
			agreed = agreed.With(change.Filter, wire.True)
		}
	}
	return l, agreed
}

// watchAll returns the URIs whose servers agreed.
func (l *listener) watchAll(ctx context.Context, work *visit.Work, uris []wire.Raw) []wire.Raw {
	watcher := watch{request: l.request, work: work, notify: l.Notify}
	var started sync.WaitGroup
	for i, uri := range uris {
		started.Go(func() {
			watching, cancel := context.WithCancel(ctx)
			context.AfterFunc(ctx, cancel)
			if watcher.start(ctx, watching, uri) != nil {
				uris[i] = nil
				cancel()
			}
		})
	}
	started.Wait()
	return slices.DeleteFunc(uris, func(uri wire.Raw) bool { return uri == nil })
}

// tag marks a message as this stream's. MCP 2026-07-28, Subscriptions: each carries the id of the request that listens.
func (l *listener) tag(members wire.Object) wire.Object {
	return members.WithMeta(members.Meta().With(wire.MetaSubscriptionID, l.request.message.ID))
}

func (l *listener) acknowledge(agreed wire.Object) {
	params := l.tag(wire.Object{wire.Field("notifications", agreed.Raw())})
	l.mu.Lock()
	defer l.mu.Unlock()
	l.request.reply.send(wire.Message{Method: wire.NoticeAcknowledged, Params: params})
	for _, notice := range l.early {
		l.request.reply.send(notice)
	}
	l.early = nil
	l.acknowledged = true
}

// Notify passes on the notices that the client asked for.
func (l *listener) Notify(notice wire.Message) {
	if !slices.Contains(l.wanted, notice.Method) {
		return
	}
	notice.Params = l.tag(notice.Params)
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.acknowledged:
		l.request.reply.send(notice)
	case len(l.early) < l.request.gateway.Limits.Subscriptions:
		l.early = append(l.early, notice)
	}
}

// Ask refuses, as it does for any request of a modern client.
func (l *listener) Ask(ctx context.Context, question wire.Message) (wire.Message, error) {
	return l.request.Ask(ctx, question)
}
