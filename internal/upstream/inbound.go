package upstream

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// maxQuestions bounds the server's requests that one session has open.
const maxQuestions = 1024

func (s *session) receiveUnrelated(message wire.Message) { s.receive(message, nil) }

// receive handles a request or notification from the server. call is nil unless the transport ties it to one.
func (s *session) receive(message wire.Message, call *runningCall) {
	if message.IsRequest() {
		s.startAnswer(message, call)
		return
	}
	switch message.Method {
	case wire.NoticeProgress:
		if call = cmp.Or(call, s.call(message.Params.Get("progressToken"))); call != nil {
			call.progress(message)
		}
	case wire.NoticeCancelled:
		s.dropQuestion(message.Params.Get("requestId"))
	case wire.NoticeToolsChanged, wire.NoticePromptsChanged, wire.NoticeResourcesChanged:
		s.server.ListChanged(s.owner, message.Method)
	case wire.NoticeResourceUpdated:
		s.resourceUpdated(message)
	case wire.NoticeAcknowledged:
		s.acknowledged(message)
	default:
		if peers := s.peers(s.suspects(call), call); len(peers) > 0 {
			peers[0].Notify(message)
		}
	}
}

func (s *session) call(id wire.Raw) *runningCall {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.calls[string(id)]
}

// suspects returns the calls that a message may be about, newest first. One channel carries all of a session's
// calls without saying which, so while several callers are in a shared session, nobody gets what may be another's.
func (s *session) suspects(tied *runningCall) []*runningCall {
	if tied != nil {
		return []*runningCall{tied}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	newestFirst := func(a, b string) int { return cmp.Or(cmp.Compare(len(b), len(a)), cmp.Compare(b, a)) }
	var calls []*runningCall
	for _, id := range slices.SortedFunc(maps.Keys(s.calls), newestFirst) {
		switch call := s.calls[id]; {
		case call.Client == Self:
		case len(calls) > 0 && call.Client.Key != calls[0].Client.Key:
			return nil
		default:
			calls = append(calls, call)
		}
	}
	return calls
}

// peers returns where a message about those calls may go, best first.
func (s *session) peers(suspects []*runningCall, tied *runningCall) []Peer {
	var peers []Peer
	for _, call := range suspects {
		if call.Peer != nil {
			peers = append(peers, call.Peer)
		}
	}
	if tied == nil && s.owner != Self {
		if listener := s.server.Listener(s.owner); listener != nil {
			peers = append(peers, listener)
		}
	}
	return peers
}

func (s *session) startAnswer(question wire.Message, tied *runningCall) {
	suspects := s.suspects(tied)
	// Servers with no sessions number their questions per request, so the id alone may not be unique.
	key := string(question.ID)
	ctx, cancel := context.WithTimeout(s.ctx, s.server.Limits.AnswerTimeout)
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.questions) >= maxQuestions {
		cancel()
		return
	}
	for s.questions[key] != nil {
		key += "+"
	}
	s.questions[key] = cancel
	go func() {
		defer s.dropQuestion(wire.Raw(key))
		answer, refusal := s.answer(ctx, question, suspects, tied)
		answer.ID = question.ID
		select {
		case <-s.opened:
		case <-ctx.Done():
		}
		if s.isOpen() {
			s.sendUnawaited(answer)
		}
		// Servers ask for roots on their own account, and get along without.
		if refusal != nil && len(suspects) == 1 && question.Method != wire.MethodListRoots {
			suspects[0].cancel(refusal)
		}
	}()
}

func (s *session) dropQuestion(id wire.Raw) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if cancel := s.questions[string(id)]; cancel != nil {
		cancel()
		delete(s.questions, string(id))
	}
}

// answer gets the response to a server's request. refusal is set when the client is unable to give one.
func (s *session) answer(ctx context.Context, question wire.Message, suspects []*runningCall, tied *runningCall) (answer wire.Message, refusal *wire.Error) {
	if question.Method == wire.MethodPing {
		return wire.Message{}, nil
	}
	client := s.owner
	if len(suspects) > 0 {
		client = suspects[0].Client
	}
	if err := client.Capabilities.Check(question); err != nil && err.Code == wire.CodeMissingCapability {
		return wire.Message{Error: wire.Errorf(wire.CodeMethodNotFound, "%s", err.Message)}, err
	} else if err != nil {
		return wire.Message{Error: err}, nil
	}
	ctx, done := holdWhileAsking(ctx, suspects, tied)
	defer done()
	cause := errors.New("no one client is known to be waiting for this request")
	for _, peer := range s.peers(suspects, tied) {
		if answer, cause = peer.Ask(ctx, question); cause == nil {
			return answer, nil
		}
	}
	refusal, _ = errors.AsType[*wire.Error](cause)
	return wire.Message{Error: wire.Errorf(wire.CodeInternal, "Tollgate got no answer: %s", cause.Error())}, refusal
}

// holdWhileAsking stops the suspects' clocks, and returns a context that ends when the question has lost its point:
// its own call is over, or the call that it was put through was abandoned.
func holdWhileAsking(ctx context.Context, suspects []*runningCall, tied *runningCall) (_ context.Context, done func()) {
	ctx, cancel := context.WithCancel(ctx)
	for _, call := range suspects {
		call.waiting.Add(1)
	}
	if len(suspects) > 0 {
		first := suspects[0].ctx
		context.AfterFunc(first, func() {
			if tied != nil || !errors.Is(context.Cause(first), errFinished) {
				cancel()
			}
		})
	}
	return ctx, func() {
		cancel()
		for _, call := range suspects {
			call.extend()
			call.waiting.Add(-1)
		}
	}
}
