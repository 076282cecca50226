package gateway

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"sync"
	"unicode/utf8"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// maxBatch bounds the calls that one HTTP request can start.
const maxBatch = 1000

// incoming is one message of a POST, or what is wrong with it.
type incoming struct {
	wire.Message
	malformed *wire.Error
}

func (x *exchange) readBody(r *http.Request) ([]byte, error) {
	// A body can be sent slowly, and is a running request all the while.
	account := x.Caller.Account()
	if err := x.Shares.Requests.Take(account, 1); err != nil {
		return nil, err
	}
	defer x.Shares.Requests.Free(account, 1)
	x.Shares.ChargeBody(r, account)
	return edge.ReadBody(r, x.Limits.RequestBody, "request_body")
}

func (x *exchange) readPost(r *http.Request) (messages []incoming, isBatch bool, _ error) {
	body, err := x.readBody(r)
	switch {
	case err != nil:
		return nil, false, err
	case !utf8.Valid(body):
		return []incoming{{malformed: wire.Errorf(wire.CodeParse, "Parse error: the body is not UTF-8")}}, false, nil
	case !wire.IsBatch(body):
		message, malformed := wire.Parse(body, x.Limits.JSONDepth)
		return []incoming{{message, malformed}}, false, nil
	}
	elements, malformed := wire.SplitBatch(body, x.Limits.JSONDepth)
	if malformed == nil && len(elements) > maxBatch {
		malformed = wire.Errorf(wire.CodeInvalidRequest, "Invalid request: a batch holds %d messages at most", maxBatch)
	}
	if malformed == nil && x.legacyRevision() != wire.Rev20250326 {
		malformed = wire.Errorf(wire.CodeInvalidRequest, "Invalid request: only revision %s has batches; send one message at a time", wire.Rev20250326)
	}
	if malformed != nil {
		return []incoming{{malformed: malformed}}, false, nil
	}
	for _, element := range elements {
		message, malformed := wire.Parse(element, x.Limits.JSONDepth)
		if message.Method == wire.MethodInitialize {
			malformed = wire.Errorf(wire.CodeInvalidRequest, "Invalid request: initialize may not be part of a batch")
		}
		messages = append(messages, incoming{message, malformed})
	}
	return messages, true, nil
}

// post answers a POST of the Streamable HTTP transport.
func (x *exchange) post(r *http.Request) error {
	ctx, sessionErr := r.Context(), x.openSession()
	messages, isBatch, err := x.readPost(r)
	if err != nil {
		return errors.Join(x.count(), err)
	}
	// A new handshake, and a modern request, do not depend on the session that they name.
	if first := messages[0].Message; sessionErr != nil && first.Method != wire.MethodInitialize && !x.isModern(first) {
		x.refuse(ctx, first.ID, errors.Join(x.count(), sessionErr))
		return nil
	}
	if isBatch {
		x.postBatch(ctx, messages)
		return nil
	}
	first := messages[0]
	if replica, ok := x.elsewhere(first.Params.Get("requestState").Text()); ok && x.forward(replica, first.ID, first.Encode()) {
		return nil
	}
	request, done := x.accept(first)
	if request != nil {
		done = request.run(ctx)
	}
	x.conclude(ctx, done)
	return nil
}

// outcome is how a message ended. With neither a response nor a refusal, there is nothing to say.
type outcome struct {
	status   int
	response *wire.Message
	// refusal is the gate's or the meter's, and id that of the request it is about.
	refusal error
	id      wire.Raw
}

var accepted = outcome{status: http.StatusAccepted}

func failed(status int, id wire.Raw, failure *wire.Error) outcome {
	return outcome{status: status, response: &wire.Message{ID: id, Error: failure}}
}

// message returns what to send where there is no HTTP status to speak.
func (o outcome) message() *wire.Message {
	if o.refusal != nil {
		return &wire.Message{ID: o.id, Error: refusalError(fault.From(o.refusal))}
	}
	return o.response
}

func (x *exchange) conclude(ctx context.Context, done outcome) {
	switch {
	case done.refusal != nil && !x.reply.isStream():
		x.refuse(ctx, done.id, done.refusal)
	case done.message() != nil:
		if done.status == http.StatusBadRequest {
			x.Log.InfoContext(ctx, "refused", "resource", x.resource.Path, "status", done.status, "reason", done.response.Error.Message)
		}
		x.reply.finish(done.status, *done.message())
	default:
		x.reply.finishEmpty(done.status)
	}
}

// accept counts a message and deals with it at once, unless it is a request to run.
func (x *exchange) accept(in incoming) (*request, outcome) {
	// What ends a running call is free, so that a caller at the limit can still finish or cancel.
	if in.malformed == nil && (in.IsResponse() && x.deliverAnswer(in.Message) || in.Method == wire.NoticeCancelled && x.cancelCall(in.Params)) {
		return nil, accepted
	}
	if err := x.count(); err != nil {
		return nil, outcome{refusal: err, id: in.ID}
	}
	if in.malformed != nil {
		return nil, failed(http.StatusBadRequest, in.ID, in.malformed)
	}
	if err := x.passAround(in.Message); err != nil {
		return nil, outcome{refusal: err, id: in.ID}
	}
	if !in.IsRequest() {
		if in.Method == wire.NoticeRootsChanged {
			for _, source := range x.catalog.Sources() {
				source.RootsChanged(x.legacyClient())
			}
		}
		return nil, accepted
	}
	request, failure := x.newRequest(in.Message)
	if failure != nil {
		return nil, failed(http.StatusBadRequest, in.ID, failure)
	}
	return request, outcome{}
}

// postBatch checks and counts each element like a request of its own.
func (x *exchange) postBatch(ctx context.Context, messages []incoming) {
	outcomes := make([]outcome, len(messages))
	var running sync.WaitGroup
	for i, message := range messages {
		var request *request
		if request, outcomes[i] = x.accept(message); request != nil {
			running.Go(func() { outcomes[i] = request.run(ctx) })
		}
	}
	running.Wait()
	var responses []wire.Message
	for _, done := range outcomes {
		if message := done.message(); message != nil {
			responses = append(responses, *message)
		}
	}
	switch allRefused := !slices.ContainsFunc(outcomes, func(o outcome) bool { return o.refusal == nil }); {
	case allRefused && !x.reply.isStream():
		x.reply.finishBatch(x.Gate.Refuse(ctx, x.reply.w.Header(), x.resource, outcomes[0].refusal).Status(), responses)
	case responses == nil:
		x.reply.finishEmpty(http.StatusAccepted)
	default:
		x.reply.finishBatch(http.StatusOK, responses)
	}
}
