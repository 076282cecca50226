package gateway

import (
	"crypto/rand"
	"net/http"
	"sync"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// legacyParam names the stream that a POST of the HTTP+SSE transport belongs to.
const legacyParam = "sessionId"

// legacyStream is the GET of the HTTP+SSE transport, which carries everything to the client, responses included.
type legacyStream struct {
	standing *standingStream
	running  sync.WaitGroup

	mu            sync.Mutex // Guards the fields below.
	agreed        session
	stopListening func()
	ending        bool
}

func (x *exchange) serveLegacyStream() error {
	g := x.gateway
	id := g.Replicas.Tag(rand.Text())
	x.reply.canStream = true
	x.session = session{id: id, revision: wire.Rev20241105}
	standing, err := x.openStanding()
	if err != nil {
		return err
	}
	defer g.sessions.dropPresence(&x.visit, id)
	defer standing.close()

	stream := &legacyStream{standing: standing, agreed: x.session, stopListening: func() {}}
	stream.agreed.stream = stream
	g.legacyStreams.put(x.visit.Own(id), stream)
	defer g.legacyStreams.take(x.visit.Own(id))
	// MCP 2024-11-05, Transports: the first event tells the client where to post.
	x.reply.sendText("event: endpoint\ndata: " + x.resource.Path + "?" + legacyParam + "=" + id + "\n\n")
	standing.wait()
	stream.end()
	return nil
}

// end takes no more requests, and waits for those that are running.
// In a shutdown they may finish. Otherwise they have been cancelled with the stream.
func (s *legacyStream) end() {
	s.mu.Lock()
	s.ending = true
	s.stopListening()
	s.mu.Unlock()
	s.running.Wait()
	v := s.standing.visit
	v.Catalog.Leave(s.agreed.client(v))
}

// agree takes on what a handshake has settled.
func (s *legacyStream) agree(revision wire.Revision, capabilities wire.Capabilities) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.agreed.revision = revision
	s.agreed.capabilities = capabilities
	s.stopListening()
	if !s.ending {
		s.stopListening = s.standing.listen(s.agreed)
	}
}

// postToLegacyStream takes messages whose responses go to the stream. The POST itself gets 202, or a refusal.
func (x *exchange) postToLegacyStream() error {
	id := x.http.URL.Query().Get(legacyParam)
	if other, ok := x.elsewhere(id); ok {
		body, err := x.readBody()
		if err != nil {
			return x.countFailure(err)
		}
		if x.forward(other, nil, body) {
			return nil
		}
	}
	stream, ok := x.gateway.legacyStreams.get(x.visit.Own(id))
	if !ok {
		return x.countFailure(errUnknownSession)
	}
	onStream := stream.adopt(x)
	messages, isBatch, err := onStream.readPost()
	if err != nil {
		return x.countFailure(err)
	}
	for _, message := range messages {
		request, done := onStream.accept(message)
		switch {
		case request != nil:
			if !stream.start(request) {
				return errUnknownSession
			}
		case isBatch:
			stream.respond(done)
		default:
			x.conclude(done)
			return nil
		}
	}
	x.reply.finishEmpty(http.StatusAccepted)
	return nil
}

// adopt returns a POST as an exchange of the stream's session, whose reply is the stream.
func (s *legacyStream) adopt(post *exchange) *exchange {
	onStream := *post
	onStream.reply = s.standing.reply
	s.mu.Lock()
	onStream.session = s.agreed
	s.mu.Unlock()
	s.standing.work.Adopt(&onStream.visit)
	return &onStream
}

// start runs a request in the background, unless the stream is ending.
func (s *legacyStream) start(r *request) (started bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ending {
		return false
	}
	s.running.Go(func() { s.respond(r.run(s.standing.work.Context())) })
	return true
}

func (s *legacyStream) respond(done outcome) {
	if message := done.message(); message != nil {
		s.standing.reply.sendResponse(*message)
	}
}
