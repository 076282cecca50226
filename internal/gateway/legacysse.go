package gateway

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"sync"

	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// legacyParam names the stream that a POST of the HTTP+SSE transport belongs to.
const legacyParam = "sessionId"

// legacyStream is the GET of the HTTP+SSE transport, which carries everything to the client, responses included.
type legacyStream struct {
	*standingStream
	running sync.WaitGroup

	mu            sync.Mutex // Guards the fields below.
	agreed        session
	stopListening func()
	ending        bool
}

func (x *exchange) serveLegacyStream(ctx context.Context) error {
	x.reply.canStream = true
	x.session = session{id: x.Peers.Tag(rand.Text()), revision: wire.Rev20241105}
	standing, err := x.openStanding(ctx)
	if err != nil {
		return err
	}
	defer x.presences.kept.Remove(x.own(x.session.id))
	defer standing.close()
	stream := &legacyStream{standingStream: standing, agreed: x.session, stopListening: func() {}}
	stream.agreed.stream = stream
	x.legacy.put(x.own(x.session.id), stream)
	defer x.legacy.take(x.own(x.session.id))
	x.reply.sendText("event: endpoint\ndata: " + x.resource.Path + "?" + legacyParam + "=" + x.session.id + "\n\n")
	stream.wait()
	stream.mu.Lock()
	stream.ending = true
	stream.stopListening()
	stream.mu.Unlock()
	// In a shutdown the calls may finish. Otherwise they have been cancelled with the stream.
	stream.running.Wait()
	return nil
}

func (s *legacyStream) agree(revision wire.Revision, capabilities wire.Capabilities) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.agreed.revision, s.agreed.capabilities = revision, capabilities
	if s.stopListening(); !s.ending {
		client := s.legacyClient()
		client.Capabilities = capabilities
		s.stopListening = s.catalog.Listen(client, &catalog.Listener{Peer: s.standingStream, Standing: true})
	}
}

// postToLegacyStream takes messages whose responses go to the stream. The POST itself gets 202, or a refusal.
func (x *exchange) postToLegacyStream(r *http.Request) error {
	id := r.URL.Query().Get(legacyParam)
	if replica, ok := x.elsewhere(id); ok {
		if body, err := x.readBody(r); err != nil {
			return errors.Join(x.count(), err)
		} else if x.forward(replica, nil, body) {
			return nil
		}
	}
	stream, ok := x.legacy.get(x.own(id))
	if !ok {
		return errors.Join(x.count(), errUnknownSession)
	}
	onStream := *x
	stream.mu.Lock()
	onStream.session, onStream.reply = stream.agreed, stream.reply
	stream.mu.Unlock()
	// The newest credential stands for the stream, so that it outlives a refreshed JWT.
	stream.work.x.Store(&onStream)
	messages, isBatch, err := onStream.readPost(r)
	if err != nil {
		return errors.Join(x.count(), err)
	}
	for _, message := range messages {
		request, done := onStream.accept(message)
		switch {
		case request != nil && !stream.start(request):
			return errUnknownSession
		case request == nil && !isBatch:
			x.conclude(r.Context(), done)
			return nil
		case request == nil:
			stream.respond(done)
		}
	}
	x.reply.finishEmpty(http.StatusAccepted)
	return nil
}

func (s *legacyStream) start(request *request) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.ending {
		s.running.Go(func() { s.respond(request.run(s.work.ctx)) })
	}
	return !s.ending
}

func (s *legacyStream) respond(done outcome) {
	if message := done.message(); message != nil {
		s.reply.sendResponse(*message)
	}
}
