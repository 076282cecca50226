package gateway

import (
	"context"
	"slices"
	"sync"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// subscription is a modern client's subscriptions/listen stream.
type subscription struct {
	*request
	wanted []string

	mu sync.Mutex // Guards the fields below.
	// early holds what came before the acknowledgment, which must be the first message.
	early        []wire.Message
	acknowledged bool
}

// listen holds the stream open. It has a result only when Tollgate ends it in good order.
func (r *request) listen(ctx context.Context) (wire.Object, error) {
	filter := r.Params.Get("notifications").Object()
	uris := filter.Get("resourceSubscriptions").Array()
	switch {
	case filter == nil:
		return nil, invalidParams("notifications must be an object that says which are wanted")
	case !r.reply.canStream:
		return nil, wire.Errorf(wire.CodeInvalidRequest, "Invalid request: %s needs Accept: text/event-stream", r.Method)
	case len(uris) > r.Limits.Subscriptions:
		return nil, r.tooManySubscriptions()
	}
	release, err := r.countStream()
	if err != nil {
		return nil, err
	}
	defer release()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	r.reply.whenBroken(cancel)
	s, agreed := &subscription{request: r, wanted: []string{wire.NoticeResourceUpdated}}, wire.Object{}
	for _, change := range wire.ListChanges {
		if filter.Get(change.Filter).IsTrue() {
			s.wanted, agreed = append(s.wanted, change.Notice), agreed.With(change.Filter, wire.True)
		}
	}
	// The servers can announce changes only once Tollgate is connected to them.
	r.catalog.Offer(ctx, r.client)
	defer r.catalog.Listen(r.client, &catalog.Listener{Peer: s})()
	if watched := s.watchAll(ctx, uris); len(watched) > 0 {
		agreed = agreed.With("resourceSubscriptions", wire.Array(watched))
	}
	s.acknowledge(agreed)
	select {
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	case <-r.draining.Done():
		return s.tag(wire.Object{}), nil
	}
}

// watchAll returns the URIs whose servers agreed.
func (s *subscription) watchAll(ctx context.Context, uris []wire.Raw) []wire.Raw {
	var started sync.WaitGroup
	for i, uri := range uris {
		started.Go(func() {
			watching, cancel := context.WithCancel(ctx)
			context.AfterFunc(ctx, cancel)
			if s.watch(ctx, watching, s.work, uri, s.Notify) != nil {
				uris[i] = nil
				cancel()
			}
		})
	}
	started.Wait()
	return slices.DeleteFunc(uris, func(uri wire.Raw) bool { return uri == nil })
}

func (s *subscription) tag(members wire.Object) wire.Object {
	return members.WithMeta(members.Meta().With(wire.MetaSubscriptionID, s.ID))
}

func (s *subscription) acknowledge(agreed wire.Object) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.reply.send(wire.Message{Method: wire.NoticeAcknowledged, Params: s.tag(wire.Object{wire.Field("notifications", agreed.Raw())})})
	for _, notice := range s.early {
		s.reply.send(notice)
	}
	s.early, s.acknowledged = nil, true
}

// Notify passes on the notices that the client asked for.
func (s *subscription) Notify(notice wire.Message) {
	if !slices.Contains(s.wanted, notice.Method) {
		return
	}
	notice.Params = s.tag(notice.Params)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.acknowledged {
		s.reply.send(notice)
	} else if len(s.early) < s.Limits.Subscriptions {
		s.early = append(s.early, notice)
	}
}

func (r *request) tooManySubscriptions() *wire.Error {
	return wire.Errorf(wire.CodeInvalidParams, "At most %d resources can be watched at once (limits.subscriptions)", r.Limits.Subscriptions)
}

// watch subscribes to a resource for as long as lasting, and again whenever its server restarts or is replaced.
// It returns the outcome of the first attempt; after a failure, the caller ends lasting.
// It goes by the latest pass of w, since the caller's rules and credentials may change meanwhile.
func (r *request) watch(ctx, lasting context.Context, w *work, uri wire.Raw, notify func(wire.Message)) error {
	first := make(chan error, 1)
	report := func(err error) {
		select {
		case first <- err:
		default:
		}
	}
	go backoff.Repeat(lasting, func() bool {
		latest := request{exchange: w.x.Load(), revision: r.revision, client: r.client}
		at, err := latest.locate(lasting, uri)
		if err == nil {
			err = at.Source.Watch(lasting, r.client, at.Own, func() { report(nil) }, func(notice wire.Message) {
				if w.x.Load().catalog.StillReaches(r.client, at.Source) {
					notice.Params = at.ExposeURIs(notice.Method, notice.Params)
					notify(notice)
				}
			})
		}
		report(err)
		return true
	})
	select {
	case err := <-first:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
