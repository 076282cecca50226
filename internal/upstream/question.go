package upstream

import (
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// maxQuestions bounds the server's questions that one session has open. Further ones are dropped.
const maxQuestions = 1024

var errNobodyToAsk = errors.New("no one client is known to be waiting for this request")

// startAnswer answers a question in the background, so that the reader of the server's messages is not held up.
func (s *session) startAnswer(question wire.Message, from origin) {
	ctx, key, ok := s.addQuestion(question.ID)
	if !ok {
		return
	}
	// This is noted before the next message is read, so that it is known by the time that the server's list is.
	if question.Method == wire.MethodListRoots && s.owner == Self && len(from.calls) == 0 {
		s.server.asksForRoots.Store(true)
	}
	go func() {
		defer s.dropQuestion(key)
		forRoots := question.Method == wire.MethodListRoots
		if forRoots && !from.certain {
			from = s.originOfRoots(ctx)
		}
		wasOwn := s.hasOwnRoots()
		answer, refusal := s.answer(ctx, question, from)
		answer.ID = question.ID

		// A server may ask during the handshake, while the session's transport is not yet settled.
		select {
		case <-s.opened:
		case <-ctx.Done():
		}
		if s.isOpen() {
			s.sendUnawaited(answer)
			if forRoots {
				s.rootsAnswered(ctx, answer, wasOwn)
			}
		}

		// A call whose client cannot answer ends at once, with the reason. Roots are the exception: servers ask for
		// them on their own account, and get along without.
		if refusal != nil && len(from.calls) == 1 && !forRoots {
			from.calls[0].cancel(refusal)
		}
	}()
}

// addQuestion records an open question, unless there are too many. The context ends after limits.answer_timeout,
// or when dropQuestion is called with the key.
func (s *session) addQuestion(id wire.Raw) (_ context.Context, key string, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.questions) >= maxQuestions {
		return nil, "", false
	}
	// Servers with no sessions number their questions per request, so the id alone may not be unique.
	key = string(id)
	for s.questions[key] != nil {
		key += "+"
	}
	ctx, cancel := context.WithTimeout(s.ctx, s.server.Limits.AnswerTimeout)
	s.questions[key] = cancel
	return ctx, key, true
}

// dropQuestion stops waiting for the answer to a question, if it is open.
func (s *session) dropQuestion(key string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if cancel := s.questions[key]; cancel != nil {
		cancel()
		delete(s.questions, key)
	}
}

// answer returns the response to a question. The error is set if the client is unable to answer, and is for the client.
func (s *session) answer(ctx context.Context, question wire.Message, from origin) (wire.Message, *wire.Error) {
	if question.Method == wire.MethodPing {
		return wire.Message{}, nil
	}

	if question.Method == wire.MethodListRoots {
		if answer, settled := s.ownAnswerOnRoots(from); settled {
			return answer, nil
		}
	}

	client := s.owner
	if len(from.calls) > 0 {
		client = from.calls[0].Client
	}
	if unfit := client.Capabilities.Check(question); unfit != nil {
		if unfit.Code != wire.CodeMissingCapability {
			return wire.Message{Error: unfit}, nil
		}
		// Only legacy servers send questions, and they do not know that code.
		return wire.Message{Error: wire.Errorf(wire.CodeMethodNotFound, "%s", unfit.Message)}, unfit
	}

	ctx, done := holdWhileAsking(ctx, from)
	defer done()
	cause := errNobodyToAsk
	for _, peer := range s.peers(from) {
		answer, err := peer.Ask(ctx, question)
		if err == nil {
			return answer, nil
		}
		cause = err
	}
	refusal, _ := errors.AsType[*wire.Error](cause)
	return wire.Message{Error: wire.Errorf(wire.CodeInternal, "Tollgate got no answer: %s", cause.Error())}, refusal
}

// holdWhileAsking keeps the calls that may be waiting for an answer from timing out, until done is called.
// The context ends when the question has lost its point.
func holdWhileAsking(ctx context.Context, from origin) (_ context.Context, done func()) {
	ctx, cancel := context.WithCancel(ctx)
	for _, call := range from.calls {
		call.openQuestions.Add(1)
	}
	if len(from.calls) > 0 {
		likeliest := from.calls[0].ctx
		context.AfterFunc(likeliest, func() {
			// If a call that was only guessed at gets its response, the question was another call's, and still stands.
			finished := errors.Is(context.Cause(likeliest), errFinished)
			if from.certain || !finished {
				cancel()
			}
		})
	}
	return ctx, func() {
		cancel()
		for _, call := range from.calls {
			call.extend()
			call.openQuestions.Add(-1)
		}
	}
}
