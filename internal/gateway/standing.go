package gateway

import (
	"context"

	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// standingStream is the stream on which a client from before 2026-07-28 hears what belongs to none of its calls.
type standingStream struct {
	*exchange
	presence *presence
	work     *work
	release  func()
}

// serveStandingStream answers a GET of the Streamable HTTP transport.
func (x *exchange) serveStandingStream(ctx context.Context) error {
	if err := x.openSession(); err != nil {
		return err
	}
	stream, err := x.openStanding(ctx)
	if err != nil {
		return err
	}
	defer stream.close()
	defer x.catalog.Listen(x.legacyClient(), &catalog.Listener{Peer: stream, Standing: true})()
	x.reply.sendText(wire.KeepAlive)
	stream.wait()
	return nil
}

// openStanding makes this exchange its session's stream. Some clients drop a quiet stream and open another at
// once, before the first is seen to be gone, so the new one replaces the old.
func (x *exchange) openStanding(ctx context.Context) (*standingStream, error) {
	p, err := x.presence()
	if err != nil {
		return nil, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	// Requests with no session may come from any number of the caller's clients.
	if old := p.stream; old != nil && x.session.id != "" {
		old.work.cancel(errCancelled)
		old.release()
	}
	release, err := x.countStream()
	if err != nil {
		return nil, err
	}
	stream := &standingStream{exchange: x, presence: p, work: x.begin(ctx, nil, listening), release: release}
	x.reply.whenBroken(func() { stream.work.cancel(errStreamGone) })
	p.stream = stream
	return stream, nil
}

func (s *standingStream) wait() {
	select {
	case <-s.work.ctx.Done():
	case <-s.presence.ctx.Done():
	case <-s.draining.Done():
	}
}

func (s *standingStream) close() {
	s.endWork(s.work)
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
	return s.ask(ctx, question)
}
