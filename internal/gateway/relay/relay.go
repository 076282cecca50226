// Package relay sends one request to a server on behalf of a client from before 2026-07-28, or of Tollgate itself.
//
// Such a client expects one response to its request, and takes a server's questions as requests of their own.
// A modern server answers with its questions instead, and wants to be called again. This package bridges the two.
package relay

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	// maxRounds stops a server that asks without end.
	maxRounds = 64
	// retryPause is the wait when a server only wants the call made again.
	retryPause = 100 * time.Millisecond
)

// Asking makes the call, and makes it again with the answers for as long as the server wants input.
// The questions go to call.Peer, which has answerTimeout for each round of them.
func Asking(
	ctx context.Context, source *catalog.Source, call upstream.Call, answerTimeout time.Duration,
) (wire.Object, error) {
	// State goes to a server only as that server gave it.
	params := call.Params.Without("inputResponses", "requestState")
	call.Params = params
	for range maxRounds {
		result, err := ResultOf(source.Do(ctx, call))
		if err != nil || !wire.NeedsInput(result) {
			return result, err
		}
		answers, err := askAll(ctx, call, result.Get("inputRequests").Object(), answerTimeout)
		if err != nil {
			return nil, err
		}
		call.Params = params.With("inputResponses", answers).With("requestState", result.Get("requestState"))
	}
	return nil, source.Failure(ctx, upstream.Problemf("still wanted input after %d rounds", maxRounds))
}

func askAll(ctx context.Context, call upstream.Call, requests wire.Object, timeout time.Duration) (wire.Raw, error) {
	if len(requests) == 0 {
		backoff.Pause(ctx, retryPause)
		return nil, context.Cause(ctx)
	}
	if err := CheckQuestions(call.Client.Capabilities, requests); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, wire.Errorf(wire.CodeInternal,
		"The client did not answer the server's question within %s (limits.answer_timeout)", timeout))
	defer cancel()
	var answers wire.Object
	for _, entry := range requests {
		answer, err := ask(ctx, call.Peer, questionIn(entry))
		if err != nil {
			return nil, err
		}
		answers = append(answers, wire.Field(entry.Key, answer.Raw()))
	}
	return answers.Raw(), nil
}

func ask(ctx context.Context, peer upstream.Peer, question wire.Message) (wire.Object, error) {
	// MCP 2025-11-25, Elicitation: a request in URL mode needs an elicitationId. 2026-07-28 has dropped it.
	if question.Params.Get("mode").Text() == "url" {
		question.Params = question.Params.WithDefault("elicitationId", wire.String(rand.Text()))
	}
	answer, err := peer.Ask(ctx, question)
	if err != nil {
		return nil, err
	}
	if answer.Error != nil {
		return nil, wire.Errorf(wire.CodeInternal,
			"The client refused the server's %s: %.200s", question.Method, answer.Error.Message)
	}
	return answer.Result, nil
}

// CheckQuestions refuses input requests that a client could not answer, before it is asked any.
func CheckQuestions(capabilities wire.Capabilities, requests wire.Object) error {
	for _, entry := range requests {
		if err := capabilities.Check(questionIn(entry)); err != nil {
			return err
		}
	}
	return nil
}

// questionIn reads one entry of inputRequests.
func questionIn(entry wire.Member) wire.Message {
	return wire.Message{Method: entry.Value.At("method").Text(), Params: entry.Value.At("params").Object()}
}

// ResultOf makes a server's own error the error.
func ResultOf(response wire.Message, err error) (wire.Object, error) {
	if err == nil && response.Error != nil {
		return nil, response.Error
	}
	return response.Result, err
}

// ForOlderClient takes out of a result what only 2026-07-28 knows.
func ForOlderClient(result wire.Object) wire.Object {
	if meta := result.Meta(); meta.Get(wire.MetaServerInfo) != nil {
		result = result.WithMeta(meta.Without(wire.MetaServerInfo))
	}
	// Older clients take only an object here, and the content says the same in text.
	if structured := result.Get("structuredContent"); structured != nil && !structured.IsObject() {
		result = result.Without("structuredContent")
	}
	return result.Without("resultType", "ttlMs", "cacheScope")
}
