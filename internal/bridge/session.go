package bridge

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/backoff"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const goodbyeTimeout = 2 * time.Second

// session is what the client's handshake agreed. A modern client has none.
type session struct {
	id       string
	revision wire.Revision
	// hello is the client's initialize, kept to start the session again.
	hello      outgoing
	stopStream context.CancelFunc
}

func (b *bridge) current() session {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.session
}

func (b *bridge) begin(hello outgoing, id string, result wire.Object) {
	ctx, cancel := context.WithCancel(b.listening)
	started := session{id: id, revision: wire.Revision(result.Get("protocolVersion").Text()), hello: hello, stopStream: cancel}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.session.stopStream != nil {
		b.session.stopStream()
	}
	b.session = started
	b.running.Go(func() { b.holdStream(ctx, started) })
}

// holdStream relays what the server says outside any reply.
func (b *bridge) holdStream(ctx context.Context, s session) {
	backoff.Repeat(ctx, func() bool {
		reply, err := b.do(ctx, http.MethodGet, b.headerFor(wire.Message{}, s), nil)
		if err == nil {
			defer reply.Body.Close()
			err = readReply(reply, func(messages []wire.Message) { b.say(messages...) })
		}
		refusal, refused := errors.AsType[*refusal](err)
		return !refused || refusal.status == http.StatusTooManyRequests || refusal.status >= http.StatusInternalServerError
	})
}

// renew repeats the handshake of a session that the server has lost, unseen by the client.
func (b *bridge) renew(ctx context.Context, lost session) error {
	b.renewing.Lock()
	defer b.renewing.Unlock()
	if b.current().id != lost.id {
		return nil
	}
	ignore := func([]wire.Message) {}
	if err := b.post(ctx, lost.hello, session{}, ignore); err != nil {
		return err
	}
	return b.post(ctx, single(wire.Message{Method: wire.NoticeInitialized}), b.current(), ignore)
}

func single(message wire.Message) outgoing {
	return outgoing{body: message.Encode(), messages: []wire.Message{message}}
}

func (b *bridge) endSession(ctx context.Context) {
	s := b.current()
	if s.id == "" {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), goodbyeTimeout)
	defer cancel()
	if reply, err := b.do(ctx, http.MethodDelete, b.headerFor(wire.Message{}, s), nil); err == nil {
		_ = reply.Body.Close()
	}
}

func (b *bridge) headerFor(message wire.Message, s session) http.Header {
	header := http.Header{"Content-Type": {wire.MediaJSON}, "Accept": {wire.MediaJSON + ", " + wire.MediaEvents}}
	if revision := message.Params.Meta().Get(wire.MetaProtocolVersion).Text(); revision != "" {
		b.mu.Lock()
		defer b.mu.Unlock()
		header.Set(wire.HeaderVersion, wire.EncodeHeader(revision))
		message.Mirror(header, b.params[message.Params.Get("name").Text()])
	} else if s.revision != "" && message.Method != wire.MethodInitialize {
		if header.Set(wire.HeaderVersion, string(s.revision)); s.id != "" {
			header.Set(wire.HeaderSessionID, s.id)
		}
	}
	return header
}

func (b *bridge) noteTools(result wire.Object) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, tool := range result.Get("tools").Array() {
		name := tool.At("name").Text()
		if b.params[name], _ = wire.ParamHeaders(tool.At("inputSchema")); b.params[name] == nil {
			delete(b.params, name)
		}
	}
}

// learnTools lists the tools on behalf of a call whose client never did, to find which arguments need headers.
func (b *bridge) learnTools(ctx context.Context, call wire.Message) error {
	list := wire.Message{ID: wire.String("tollgate-connect"), Method: wire.MethodListTools, Params: wire.Object{}.WithMeta(call.Params.Meta().Without("progressToken"))}
	return b.post(ctx, single(list), session{}, func([]wire.Message) {})
}
