package bridge

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// linger is how long a reply may stay open after its last response. One that ends by itself keeps its connection.
const linger = time.Second

var errNoResponse = errors.New("the reply ended without a response; the call may or may not have run")

// relay posts a line, and passes on what comes back. Each request gets a response, unless it was cancelled.
func (b *bridge) relay(ctx context.Context, l line) {
	waiting := l.awaited
	err := b.exchange(ctx, l, func(got arrival) {
		if ctx.Err() != nil {
			return
		}
		waiting = got.unanswered(waiting)
		if response, ok := got.responseTo(l.ID); ok && response.Error == nil {
			b.note(l, response.Result, got.sessionID)
		}
		b.say(got.data)
	})
	if err != nil && ctx.Err() == nil {
		b.fail(l, waiting, asFailure(err))
	}
}

// note keeps what later requests need to know of a result.
func (b *bridge) note(request line, result wire.Object, sessionID string) {
	switch request.Method {
	case wire.MethodInitialize:
		b.adopt(newSession(request.Message, result, sessionID))
	case wire.MethodListTools:
		b.noteTools(result)
	case wire.MethodSetLevel, wire.MethodSubscribe, wire.MethodUnsubscribe:
		b.noteWish(request.Message)
	}
}

// asFailure keeps the server's own error, if there is one.
func asFailure(err error) *wire.Error {
	if failure, ok := errors.AsType[*wire.Error](err); ok {
		return failure
	}
	return wire.Errorf(wire.CodeInternal, "tollgate connect: %s", err.Error())
}

// exchange posts a line, and once more after a refusal that shows it did not run, and that the bridge can mend.
func (b *bridge) exchange(ctx context.Context, l line, receive func(arrival)) error {
	s := b.current()
	header := b.headerFor(l, s)
	err := b.post(ctx, l, header, receive)
	refused, ok := errors.AsType[*refusal](err)
	// An answer belongs to its session: in another, its id could be that of a different question.
	switch isAnswer := l.IsResponse() && len(l.awaited) == 0; {
	case !ok || isAnswer:
	case refused.status == http.StatusNotFound && header.Get(wire.HeaderSessionID) != "":
		err = b.renew(ctx, s)
	case refused.failure.Code == wire.CodeHeaderMismatch && l.Method == wire.MethodCallTool && b.learnTool(ctx, l):
		err = nil
	}
	if !ok || err != nil {
		return err
	}
	return b.post(ctx, l, b.headerFor(l, b.current()), receive)
}

// post sends a line once. It succeeds if every request in it was answered.
func (b *bridge) post(ctx context.Context, l line, header http.Header, receive func(arrival)) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	reply, err := b.do(ctx, http.MethodPost, header, l.body)
	if err != nil {
		return err
	}
	defer reply.Body.Close()
	waiting := l.awaited
	leaveSoon := sync.OnceFunc(func() { time.AfterFunc(linger, cancel) })
	if len(waiting) == 0 {
		leaveSoon()
	}
	err = readReply(reply, func(got arrival) {
		receive(got)
		if waiting = got.unanswered(waiting); len(waiting) == 0 {
			leaveSoon()
		}
	})
	switch {
	case len(waiting) == 0:
		return nil
	case err != nil:
		return fmt.Errorf("%w: %w", errNoResponse, err)
	}
	return errNoResponse
}

// ask sends a message of the bridge's own. The client sees nothing of the reply.
func (b *bridge) ask(ctx context.Context, s session, message wire.Message) (result wire.Object, sessionID string, _ error) {
	l, response := parseLine(message.Encode()), wire.Message{}
	err := b.post(ctx, l, b.headerFor(l, s), func(got arrival) {
		if found, ok := got.responseTo(l.ID); ok {
			response, sessionID = found, got.sessionID
		}
	})
	if response.Error != nil {
		return nil, "", response.Error
	}
	return response.Result, sessionID, err
}
