package gateway

import (
	"net/http"
	"sync"
	"unicode/utf8"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// maxBatch bounds the calls that one HTTP request can start.
const maxBatch = 1000

// incoming is one message of a POST, or what is wrong with it.
type incoming struct {
	wire.Message
	malformed *wire.Error
}

// post answers a POST of the Streamable HTTP transport.
func (x *exchange) post() error {
	sessionErr := x.openSession()
	messages, isBatch, err := x.readPost()
	if err != nil {
		return x.countFailure(err)
	}
	first := messages[0]
	if sessionErr != nil && x.needsSession(first.Message) {
		x.refuse(first.ID, x.countFailure(sessionErr))
		return nil
	}
	if isBatch {
		x.postBatch(messages)
		return nil
	}
	// The next round of a held call belongs to the replica that holds it.
	if other, ok := x.elsewhere(first.Params.Get("requestState").Text()); ok {
		if x.forward(other, first.ID, first.Encode()) {
			return nil
		}
	}
	request, done := x.accept(first)
	if request != nil {
		done = request.run(x.http.Context())
	}
	x.conclude(done)
	return nil
}

// needsSession is false for a new handshake and for a modern request, which do not depend on the session that they name.
func (x *exchange) needsSession(message wire.Message) bool {
	return message.Method != wire.MethodInitialize && !isModern(message, x.assumedRevision())
}

// readPost returns at least one message. A body that is wrong as a whole is one malformed message.
func (x *exchange) readPost() (messages []incoming, isBatch bool, _ error) {
	body, err := x.readBody()
	switch {
	case err != nil:
		return nil, false, err
	case !utf8.Valid(body):
		return []incoming{{malformed: wire.Errorf(wire.CodeParse, "Parse error: the body is not UTF-8")}}, false, nil
	case !wire.IsBatch(body):
		message, malformed := wire.Parse(body, x.gateway.Limits.JSONDepth)
		return []incoming{{message, malformed}}, false, nil
	}
	messages, malformed := x.readBatch(body)
	if malformed != nil {
		return []incoming{{malformed: malformed}}, false, nil
	}
	return messages, true, nil
}

func (x *exchange) readBatch(body []byte) (messages []incoming, _ *wire.Error) {
	depth := x.gateway.Limits.JSONDepth
	elements, malformed := wire.SplitBatch(body, depth)
	switch {
	case malformed != nil:
		return nil, malformed
	case len(elements) > maxBatch:
		return nil, invalidRequest("a batch holds %d messages at most", maxBatch)
	case x.assumedRevision() != wire.Rev20250326:
		return nil, invalidRequest("only revision %s has batches; send one message at a time", wire.Rev20250326)
	}
	for _, element := range elements {
		message, malformed := wire.Parse(element, depth)
		// MCP 2025-03-26, Lifecycle: initialize must not be part of a batch.
		if message.Method == wire.MethodInitialize {
			malformed = invalidRequest("initialize may not be part of a batch")
		}
		messages = append(messages, incoming{message, malformed})
	}
	return messages, nil
}

// accept counts a message and deals with it at once, unless it is a request to run.
func (x *exchange) accept(in incoming) (*request, outcome) {
	// What ends a running call is free, so that a caller at the limit can still finish or cancel.
	if in.malformed == nil && x.deliverToCall(in.Message) {
		return nil, accepted
	}
	if err := x.count(); err != nil {
		return nil, refused(in.ID, err)
	}
	if in.malformed != nil {
		return nil, failed(http.StatusBadRequest, in.ID, in.malformed)
	}
	if err := x.passAround(in.Message); err != nil {
		return nil, refused(in.ID, err)
	}
	if !in.IsRequest() {
		x.hear(in.Message)
		return nil, accepted
	}
	request, failure := x.newRequest(in.Message)
	if failure != nil {
		return nil, failed(http.StatusBadRequest, in.ID, failure)
	}
	return request, outcome{}
}

// deliverToCall hands an answer or a cancellation to the running call that it is for, and reports whether there was one.
func (x *exchange) deliverToCall(message wire.Message) bool {
	switch {
	case message.IsResponse():
		return x.gateway.questions.deliver(&x.visit, message)
	case message.Method == wire.NoticeCancelled:
		return x.gateway.Work.Cancel(&x.visit, x.session.id, message.Params.Get("requestId"))
	}
	return false
}

// hear acts on a client's notification.
func (x *exchange) hear(notice wire.Message) {
	if notice.Method != wire.NoticeRootsChanged {
		return
	}
	for _, source := range x.visit.Catalog.Sources() {
		source.RootsChanged(x.session.client(&x.visit))
	}
}

// postBatch checks and counts each element like a request of its own.
func (x *exchange) postBatch(messages []incoming) {
	outcomes := make([]outcome, len(messages))
	var running sync.WaitGroup
	for i, message := range messages {
		request, done := x.accept(message)
		if request == nil {
			outcomes[i] = done
			continue
		}
		running.Go(func() { outcomes[i] = request.run(x.http.Context()) })
	}
	running.Wait()

	var responses []wire.Message
	allRefused := true
	for _, done := range outcomes {
		allRefused = allRefused && done.refusal != nil
		if message := done.message(); message != nil {
			responses = append(responses, *message)
		}
	}
	switch {
	case allRefused && !x.reply.isStream():
		x.reply.finishBatch(x.refusalFor(outcomes[0].refusal).Status(), responses)
	case responses == nil:
		x.reply.finishEmpty(http.StatusAccepted)
	default:
		x.reply.finishBatch(http.StatusOK, responses)
	}
}
