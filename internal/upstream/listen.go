package upstream

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// listenWait is how long a new session waits for its stream of notices.
// Some servers send no headers until they have an event.
const listenWait = 200 * time.Millisecond

// listen opens the stream on which the server speaks unasked, where the transport needs one and the server has a use
// for it. It waits a moment for the stream, so that what the first call sets off is not missed.
func (s *session) listen(ctx context.Context) {
	waiting, markReady := context.WithTimeout(ctx, listenWait)
	defer markReady()

	filter := s.listChangeFilter()
	listsChange := len(filter) > 0
	if s.Revision.Modern() {
		// A caller's own child has lists of its own. A stateless server has one set, which Tollgate's session watches.
		hasOwnLists := s.owner == Self || !s.stateless
		if !hasOwnLists || !listsChange {
			return
		}
		go s.holdSubscription(filter, markReady)
	} else {
		// A channel already carries all that the server says.
		web, isHTTP := s.transport.(*streamable)
		maySpeak := !s.stateless || listsChange || s.Offers("resources", "subscribe")
		if !isHTTP || !maySpeak {
			return
		}
		go s.holdStream(web, markReady)
	}
	<-waiting.Done()
}

// listChangeFilter returns the filter of subscriptions/listen that names each list that the server says may change.
func (s *session) listChangeFilter() wire.Object {
	var filter wire.Object
	for _, change := range wire.ListChanges {
		if s.Offers(change.Capability, "listChanged") {
			filter = append(filter, wire.Field(change.Filter, wire.True))
		}
	}
	return filter
}

// holdSubscription keeps a modern server's notices coming, until it refuses or the session is taken out of use.
func (s *session) holdSubscription(filter wire.Object, markReady func()) {
	backoff.Repeat(s.listening, func() (again bool) {
		refusal, err := s.subscribe(s.listening, filter, &watcher{acknowledged: markReady})
		markReady()
		waitOut(s.listening, err)
		if errors.Is(err, errSessionLost) {
			s.server.forget(s)
		}
		return refusal == nil
	})
}

// holdStream keeps a legacy server's GET stream open, until it refuses or the session is taken out of use
// (MCP 2025-11-25, Transports, "Listening for Messages from the Server").
func (s *session) holdStream(web *streamable, markReady func()) {
	hasWorked := false
	backoff.Repeat(s.listening, func() (again bool) {
		reply, err := web.openStream(s.listening, "")
		markReady()

		status, _ := errors.AsType[StatusError](err)
		// A conflict passes: the server has not yet noticed that the previous stream is gone.
		passes := status == http.StatusConflict || status == http.StatusTooManyRequests
		waitOut(s.listening, err)
		if status.isClientError() && !passes {
			// A stream that worked and is now refused has lost its session. One that never did is not offered.
			if hasWorked && web.hasSession() && status.mayMeanLostSession() {
				s.server.forget(s)
			}
			return false
		}

		if err == nil {
			hasWorked = true
			defer reply.Body.Close()
			_, err = web.readEvents(s.server.newEventReader(reply.Body), nil, s.receiveUnrelated)
		}
		s.server.Log.Debug("the server's stream ended", "error", err)
		return true
	})
}
