package upstream

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	errUnconfirmed       Problem = "did not confirm the subscription in time (list_timeout)"
	errSubscriptionEnded Problem = "ended the subscription"
)

// watcher waits for the notices of one subscription.
type watcher struct {
	// acknowledged is called when the server has agreed to the subscription.
	acknowledged func()
	// updated is called when a resource has changed. It is nil in a subscription to lists.
	updated receiver
}

// Watch subscribes to a resource. It calls started once the server has agreed, and then updated, which must not block,
// for each notice. It returns when ctx ends or the subscription is lost. The server's refusal is a *wire.Error.
func (s *Server) Watch(
	ctx context.Context, client Client, uri string, started func(), updated func(wire.Message),
) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	deadline := time.AfterFunc(s.spec.ListTimeout, func() { cancel(errUnconfirmed) })
	defer deadline.Stop()

	session, err := s.acquire(ctx, client)
	if err != nil {
		return s.Failure(ctx, err)
	}
	defer s.release(session)
	// A subscription never finishes, so it must not keep a draining session open.
	unhook := context.AfterFunc(session.listening, func() { cancel(errSessionLost) })
	defer unhook()

	refusal, err := session.watch(ctx, uri, &watcher{
		updated: updated,
		acknowledged: sync.OnceFunc(func() {
			deadline.Stop()
			started()
		}),
	})
	if refusal != nil {
		return refusal
	}
	if errors.Is(err, errSessionLost) {
		s.forget(session)
	}
	return s.Failure(ctx, errors.Join(err, errSubscriptionEnded))
}

// watch holds a subscription to a resource until it ends, in the way of the session's revision.
func (s *session) watch(ctx context.Context, uri string, w *watcher) (refusal *wire.Error, _ error) {
	if s.Revision.Modern() {
		filter := wire.Object{wire.Field("resourceSubscriptions", wire.Strings([]string{uri}))}
		return s.subscribe(ctx, filter, w)
	}

	refusal, err := s.joinLegacy(ctx, uri, w)
	if refusal != nil || err != nil {
		return refusal, err
	}
	defer s.leaveLegacy(uri, w)
	w.acknowledged()
	<-ctx.Done()
	return nil, context.Cause(ctx)
}

// subscribe runs one subscriptions/listen request until it ends (MCP 2026-07-28, Subscriptions).
func (s *session) subscribe(ctx context.Context, filter wire.Object, w *watcher) (refusal *wire.Error, _ error) {
	params := wire.Object{wire.Field("notifications", filter.Raw())}
	params = params.WithMeta(modernMeta(nil, s.Revision, s.owner, 0))
	request := s.ownRequest(wire.MethodListen, params...)

	// The request's id is the subscription's.
	s.addWatcher(string(request.ID), w)
	defer s.removeWatcher(string(request.ID), w)
	response, err := s.request(ctx, request)
	return response.Error, err
}

// joinLegacy adds a watcher of a resource. A legacy subscription belongs to the whole session, so only the first
// watcher asks the server for it.
func (s *session) joinLegacy(ctx context.Context, uri string, w *watcher) (refusal *wire.Error, _ error) {
	err := s.changeState(ctx, func() error {
		if first := s.addWatcher(uri, w); !first {
			return nil
		}
		response, err := s.request(ctx, s.ownRequest(wire.MethodSubscribe, wire.Field("uri", wire.String(uri))))
		refusal = response.Error
		if refusal != nil || err != nil {
			s.removeWatcher(uri, w)
		}
		return err
	})
	return refusal, err
}

// leaveLegacy undoes joinLegacy. The last watcher ends the subscription at the server.
func (s *session) leaveLegacy(uri string, w *watcher) {
	// The watcher goes even if the change below never gets its turn.
	defer s.removeWatcher(uri, w)
	ctx, cancel := context.WithTimeout(s.listening, noticeTimeout)
	defer cancel()
	// If this fails, the server's further notices find no watcher.
	_ = s.changeState(ctx, func() error {
		if last := s.removeWatcher(uri, w); !last {
			return nil
		}
		_, err := s.request(ctx, s.ownRequest(wire.MethodUnsubscribe, wire.Field("uri", wire.String(uri))))
		return err
	})
}

func (s *session) addWatcher(key string, w *watcher) (first bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.watchers[key] = append(s.watchers[key], w)
	return len(s.watchers[key]) == 1
}

func (s *session) removeWatcher(key string, w *watcher) (last bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	// The rest go into a new slice, since the callers of watchersOf read the old one without the lock.
	var rest []*watcher
	for _, other := range s.watchers[key] {
		if other != w {
			rest = append(rest, other)
		}
	}
	if len(rest) == 0 {
		delete(s.watchers, key)
		return true
	}
	s.watchers[key] = rest
	return false
}

// watchersOf returns those that wait for a notice.
func (s *session) watchersOf(notice wire.Message) []*watcher {
	key := notice.Params.Get("uri").Text()
	if id := notice.Params.Meta().Get(wire.MetaSubscriptionID); id != nil {
		key = string(id)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.watchers[key]
}

// resourceUpdated passes a notice on without its subscription id, which means nothing on the client's hop.
func (s *session) resourceUpdated(notice wire.Message) {
	for _, w := range s.watchersOf(notice) {
		if w.updated != nil {
			meta := notice.Params.Meta().Without(wire.MetaSubscriptionID)
			w.updated(wire.Message{Method: notice.Method, Params: notice.Params.WithMeta(meta)})
		}
	}
}

func (s *session) acknowledged(notice wire.Message) {
	for _, w := range s.watchersOf(notice) {
		w.acknowledged()
	}
}
