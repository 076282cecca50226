package gateway

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file puts a server's questions to a client from before 2026-07-28, as requests on its stream.

const (
	// maxRounds stops a server that asks without end.
	maxRounds = 64
	// retryPause is the wait when a server only wants the call made again.
	retryPause = 100 * time.Millisecond
)

var errStreamGone = errors.New("the client's stream has ended")

// Ask puts a question to the client on the call's own stream.
func (r *request) Ask(ctx context.Context, question wire.Message) (wire.Message, error) {
	if r.unaskable {
		return wire.Message{}, wire.Errorf(wire.CodeInternal, "The server asked for %s, which a skill cannot pass on to a client of %s", question.Method, wire.Rev20260728)
	} else if r.revision.Modern() {
		return wire.Message{}, wire.Errorf(wire.CodeInternal, "The server sent %s as a request, which this call cannot carry; try again", question.Method)
	}
	return r.ask(ctx, question)
}

// ask gives the question an id of its own, which only this caller can answer.
func (x *exchange) ask(ctx context.Context, question wire.Message) (wire.Message, error) {
	if !x.reply.canStream {
		return wire.Message{}, wire.Errorf(wire.CodeInternal, "The server asked for %s, but the client does not accept text/event-stream", question.Method)
	}
	id, answers := x.Peers.Tag("tollgate-"+rand.Text()), make(chan wire.Message, 1)
	x.questions.put(x.own(id), answers)
	defer x.questions.take(x.own(id))
	if question.ID = wire.String(id); !x.reply.send(question) {
		return wire.Message{}, errStreamGone
	}
	select {
	case answer := <-answers:
		return answer, nil
	case <-ctx.Done():
		x.reply.send(wire.Message{Method: wire.NoticeCancelled, Params: wire.Object{wire.Field("requestId", question.ID)}})
		return wire.Message{}, context.Cause(ctx)
	}
}

// deliverAnswer hands a client's response to the question that waits for it, and reports whether one did.
func (x *exchange) deliverAnswer(answer wire.Message) bool {
	answers, ok := x.questions.take(x.own(answer.ID.Text()))
	if ok {
		answers <- answer
	}
	return ok
}

// relayAsking makes the call, and makes it again with the answers for as long as a modern server wants input.
func (r *request) relayAsking(ctx context.Context, source *catalog.Source, call upstream.Call) (wire.Object, error) {
	// State goes to a server only as that server gave it.
	params := call.Params.Without("inputResponses", "requestState")
	call.Params = params
	for range maxRounds {
		result, err := resultOf(source.Do(ctx, call))
		if err != nil || !wire.NeedsInput(result) {
			return result, err
		}
		answers, err := r.askAll(ctx, result.Get("inputRequests").Object())
		if err != nil {
			return nil, err
		}
		call.Params = params.With("inputResponses", answers).With("requestState", result.Get("requestState"))
	}
	return nil, source.Failure(ctx, upstream.Problemf("still wanted input after %d rounds", maxRounds))
}

func (r *request) askAll(ctx context.Context, requests wire.Object) (answers wire.Raw, _ error) {
	if len(requests) == 0 {
		backoff.Pause(ctx, retryPause)
		return nil, context.Cause(ctx)
	}
	if err := r.checkQuestions(requests); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, r.Limits.AnswerTimeout,
		wire.Errorf(wire.CodeInternal, "The client did not answer the server's question within %s (limits.answer_timeout)", r.Limits.AnswerTimeout))
	defer cancel()
	var results wire.Object
	for _, entry := range requests {
		question := questionIn(entry)
		if question.Params.Get("mode").Text() == "url" {
			// 2025-11-25 demands an id that 2026-07-28 has dropped.
			question.Params = question.Params.WithDefault("elicitationId", wire.String(rand.Text()))
		}
		answer, err := r.Ask(ctx, question)
		if err != nil {
			return nil, err
		}
		if answer.Error != nil {
			return nil, wire.Errorf(wire.CodeInternal, "The client refused the server's %s: %.200s", question.Method, answer.Error.Message)
		}
		results = append(results, wire.Field(entry.Key, answer.Result.Raw()))
	}
	return results.Raw(), nil
}

// checkQuestions refuses input requests that the client could not answer, before it is asked any.
func (r *request) checkQuestions(requests wire.Object) error {
	for _, entry := range requests {
		if err := r.client.Capabilities.Check(questionIn(entry)); err != nil {
			return err
		}
	}
	return nil
}

// questionIn reads one entry of inputRequests.
func questionIn(entry wire.Member) wire.Message {
	return wire.Message{Method: entry.Value.At("method").Text(), Params: entry.Value.At("params").Object()}
}
