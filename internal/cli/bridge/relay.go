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

// linger is how long a reply may stay open after its last response. If it ends by itself in that time, its network
// connection can be used again.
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
		b.notePreference(request.Message)
	}
}

// asFailure returns the JSON-RPC error to give the client: the server's own, if there is one.
func asFailure(err error) *wire.Error {
	if failure, ok := errors.AsType[*wire.Error](err); ok {
		return failure
	}
	return wire.Errorf(wire.CodeInternal, "tollgate connect: %s", err.Error())
}

// exchange posts a line. It posts it once more after a refusal, which shows that it did not run, if the bridge can
// mend what was wrong.
func (b *bridge) exchange(ctx context.Context, l line, receive func(arrival)) error {
	s := b.current()
	header := b.headerFor(l, s)
	err := b.post(ctx, l, header, receive)
	refused, isRefusal := errors.AsType[*refusal](err)
	// The client's answer to a question belongs to its MCP session. In another, its id could be a different question's.
	isAnswer := l.IsResponse() && len(l.awaited) == 0
	if !isRefusal || isAnswer {
		return err
	}

	// After a 404 for its MCP session, a client must start a new one ("Session Management", item 4).
	sessionIsLost := refused.status == http.StatusNotFound && header.Get(wire.HeaderSessionID) != ""
	headersAreStale := refused.failure.Code == wire.CodeHeaderMismatch && l.Method == wire.MethodCallTool
	switch {
	case sessionIsLost:
		if err := b.renew(ctx, s); err != nil {
			return err
		}
	case headersAreStale:
		if !b.learnTool(ctx, l) {
			return err
		}
	default:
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
		waiting = got.unanswered(waiting)
		if len(waiting) == 0 {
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
func (b *bridge) ask(ctx context.Context, s session, m wire.Message) (result wire.Object, sessionID string, _ error) {
	l := parseLine(m.Encode())
	var response wire.Message
	err := b.post(ctx, l, b.headerFor(l, s), func(got arrival) {
		if found, ok := got.responseTo(l.ID); ok {
			response = found
			sessionID = got.sessionID
		}
	})
	if response.Error != nil {
		return nil, "", response.Error
	}
	return response.Result, sessionID, err
}
