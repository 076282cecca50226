package upstream

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// listenWait is how long a new session waits for its stream of notices. Some servers send no headers until they have an event.
const listenWait = 200 * time.Millisecond

// listen opens the stream on which the server speaks unasked, where the transport needs one and the server has a use for it.
// It waits a moment, so that what the first call sets off is not missed.
func (s *session) listen(ctx context.Context) {
	var changes wire.Object
	for _, change := range wire.ListChanges {
		if s.Offers(change.Capability, "listChanged") {
			changes = append(changes, wire.Field(change.Filter, wire.True))
		}
	}
	ready, isReady := context.WithTimeout(ctx, listenWait)
	defer isReady()
	web, isHTTP := s.transport.(*streamable)
	switch {
	// A caller's own child has lists of its own. A stateless server has one set, which Tollgate's session watches.
	case s.Revision.Modern() && (s.owner == Self || !s.stateless) && len(changes) > 0:
		go backoff.Repeat(s.listening, func() bool {
			defer isReady()
			refusal, err := s.subscribe(s.listening, changes, &watcher{acknowledged: isReady})
			if errors.Is(err, errSessionLost) {
				s.server.forget(s)
			}
			return refusal == nil
		})
	case !s.Revision.Modern() && isHTTP && (!s.stateless || len(changes) > 0 || s.Offers("resources", "subscribe")):
		go s.holdStream(web, isReady)
	default:
		return
	}
	<-ready.Done()
}

// holdStream keeps the GET stream of a revision with a handshake open.
func (s *session) holdStream(web *streamable, isReady func()) {
	worked := false
	backoff.Repeat(s.listening, func() bool {
		reply, err := web.openStream(s.listening, "")
		isReady()
		if status, refused := errors.AsType[StatusError](err); refused && status/100 == 4 && status != http.StatusConflict {
			// A stream that worked and is now refused has lost its session. One that never did is not offered.
			if worked && web.hasSession() && (status == http.StatusNotFound || status == http.StatusBadRequest) {
				s.server.forget(s)
			}
			return false
		}
		if err == nil {
			worked = true
			defer reply.Body.Close()
			_, err = web.readEvents(wire.NewEventReader(reply.Body, int(s.server.Limits.UpstreamMessage)), nil, s.receiveUnrelated)
		}
		s.server.Log.Debug("the server's stream ended", "error", err)
		return true
	})
}

// watcher waits for notices: by subscription id on the modern protocol, and by URI before it.
type watcher struct {
	updated      func(wire.Message)
	acknowledged func()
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
	var rest []*watcher
	for _, other := range s.watchers[key] {
		if other != w {
			rest = append(rest, other)
		}
	}
	if s.watchers[key] = rest; rest == nil {
		delete(s.watchers, key)
	}
	return rest == nil
}

func (s *session) watchersOf(notice wire.Message) []*watcher {
	key := notice.Params.Get("uri").Text()
	if id := notice.Params.Meta().Get(wire.MetaSubscriptionID); id != nil {
		key = string(id)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.watchers[key]
}

func (s *session) resourceUpdated(notice wire.Message) {
	for _, w := range s.watchersOf(notice) {
		if w.updated != nil {
			w.updated(wire.Message{Method: notice.Method, Params: notice.Params.WithMeta(notice.Params.Meta().Without(wire.MetaSubscriptionID))})
		}
	}
}

func (s *session) acknowledged(notice wire.Message) {
	for _, w := range s.watchersOf(notice) {
		if w.acknowledged != nil {
			w.acknowledged()
		}
	}
}

// subscribe runs one subscriptions/listen request until it ends.
func (s *session) subscribe(ctx context.Context, filter wire.Object, w *watcher) (refusal *wire.Error, _ error) {
	id := s.server.nextID()
	s.addWatcher(string(id), w)
	defer s.removeWatcher(string(id), w)
	params := wire.Object{wire.Field("notifications", filter.Raw())}.WithMeta(modernMeta(nil, s.Revision, s.owner, 0))
	response, err := s.request(ctx, wire.Message{ID: id, Method: wire.MethodListen, Params: params}, nil, s.receiveUnrelated)
	return response.Error, err
}

// Watch subscribes to a resource, calls started once the server has agreed, and then calls updated, which must
// not block, for each notice. It returns when ctx ends or the subscription is lost. The server's refusal is a *wire.Error.
func (s *Server) Watch(ctx context.Context, client Client, uri string, started func(), updated func(wire.Message)) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	slow := time.AfterFunc(s.spec.ListTimeout, func() { cancel(Problem("did not confirm the subscription in time (list_timeout)")) })
	defer slow.Stop()
	session, err := s.acquire(ctx, client)
	if err != nil {
		return s.Failure(ctx, err)
	}
	defer s.release(session)
	defer context.AfterFunc(session.listening, func() { cancel(errSessionLost) })()
	w := &watcher{updated: updated, acknowledged: sync.OnceFunc(func() {
		slow.Stop()
		started()
	})}
	var refusal *wire.Error
	if session.Revision.Modern() {
		refusal, err = session.subscribe(ctx, wire.Object{wire.Field("resourceSubscriptions", wire.Strings([]string{uri}))}, w)
	} else {
		refusal, err = session.watchLegacy(ctx, uri, w)
	}
	if refusal != nil {
		return refusal
	}
	if errors.Is(err, errSessionLost) {
		s.forget(session)
	}
	return s.Failure(ctx, errors.Join(err, Problem("ended the subscription")))
}

// watchLegacy holds a session-wide subscription, which the first watcher makes and the last one ends.
func (s *session) watchLegacy(ctx context.Context, uri string, w *watcher) (refusal *wire.Error, err error) {
	param := wire.Field("uri", wire.String(uri))
	err = s.setUp(ctx, func() error {
		if !s.addWatcher(uri, w) {
			return nil
		}
		response, err := s.plainRequest(ctx, wire.MethodSubscribe, param)
		if refusal = response.Error; err != nil || refusal != nil {
			s.removeWatcher(uri, w)
		}
		return err
	})
	if err != nil || refusal != nil {
		return refusal, err
	}
	w.acknowledged()
	<-ctx.Done()
	leaving, cancel := context.WithTimeout(s.listening, noticeTimeout)
	defer cancel()
	defer s.removeWatcher(uri, w)
	// If this fails, the server's further notices find no watcher.
	_ = s.setUp(leaving, func() (err error) {
		if s.removeWatcher(uri, w) {
			_, err = s.plainRequest(leaving, wire.MethodUnsubscribe, param)
		}
		return err
	})
	return nil, context.Cause(ctx)
}
