package gateway

import (
	"context"

	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// standingStream is the stream on which a client from before 2026-07-28 hears what belongs to none of its calls.
type standingStream struct {
	gateway  *Gateway
	visit    *visit.Visit
	reply    *reply
	presence *presence
	work     *visit.Work
	// release gives back its place among the caller's streams. It may be called more than once.
	release func()
}

// serveStandingStream answers a GET of the Streamable HTTP transport.
func (x *exchange) serveStandingStream() error {
	if err := x.openSession(); err != nil {
		return err
	}
	stream, err := x.openStanding()
	if err != nil {
		return err
	}
	defer stream.close()
	stopListening := stream.listen(x.session)
	defer stopListening()
	x.reply.KeepAlive()
	stream.wait()
	return nil
}

// openStanding makes this exchange its session's stream. Some clients drop a quiet stream and open another at
// once, before the first is seen to be gone, so the new one replaces the old.
func (x *exchange) openStanding() (*standingStream, error) {
	g := x.gateway
	p, err := g.sessions.presenceOf(&x.visit, x.session.id)
	if err != nil {
		return nil, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	// Requests with no session may come from any number of the caller's clients.
	if old := p.stream; old != nil && x.session.id != "" {
		old.work.Cancel(visit.ErrCancelled)
		old.release()
	}
	release, err := g.streams.take(&x.visit)
	if err != nil {
		return nil, err
	}
	work := g.Work.Begin(x.http.Context(), &x.visit, visit.Listening, visit.Errand{Stream: x.reply})
	x.reply.whenBroken(func() { work.Cancel(errStreamGone) })
	p.stream = &standingStream{
		gateway:  g,
		visit:    &x.visit,
		reply:    x.reply,
		presence: p,
		work:     work,
		release:  release,
	}
	return p.stream, nil
}

// listen has the stream told of changes to the lists, and of what the servers say to its client between calls.
func (s *standingStream) listen(of session) (stop func()) {
	return s.visit.Catalog.Listen(of.client(s.visit), &catalog.Listener{Peer: s, Standing: true})
}

func (s *standingStream) wait() {
	select {
	case <-s.work.Context().Done():
	case <-s.presence.ctx.Done():
	case <-s.gateway.draining.Done():
	}
}

func (s *standingStream) close() {
	s.work.End()
	s.release()
	s.presence.mu.Lock()
	defer s.presence.mu.Unlock()
	if s.presence.stream == s {
		s.presence.stream = nil
	}
}

// Notify passes on a notice that belongs to no call.
func (s *standingStream) Notify(notice wire.Message) {
	if wantsNotice(notice, s.presence.level()) {
		s.reply.send(notice)
	}
}

// Ask passes on a question that belongs to no call.
func (s *standingStream) Ask(ctx context.Context, question wire.Message) (wire.Message, error) {
	return s.gateway.questions.ask(ctx, s.visit, s.reply, question)
}
