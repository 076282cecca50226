package upstream

import (
	"cmp"
	"maps"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// receiveUnrelated handles a notice or a question that came in no call's reply.
func (s *session) receiveUnrelated(message wire.Message) { s.receive(message, nil) }

// receive handles a notice or a question from the server. call is the one in whose reply it came, or nil.
func (s *session) receive(message wire.Message, call *runningCall) {
	if message.IsRequest() {
		s.startAnswer(message, s.originOf(call))
		return
	}
	switch message.Method {
	case wire.NoticeProgress:
		if call == nil {
			// A call's progress token is its request's id.
			call = s.callWithID(message.Params.Get("progressToken"))
		}
		if call != nil {
			call.progress(message)
		}
	case wire.NoticeCancelled:
		s.dropQuestion(string(message.Params.Get("requestId")))
	case wire.NoticeToolsChanged, wire.NoticePromptsChanged, wire.NoticeResourcesChanged:
		s.server.ListChanged(s.owner.withoutRoots(), message.Method)
	case wire.NoticeResourceUpdated:
		s.resourceUpdated(message)
	case wire.NoticeAcknowledged:
		s.acknowledged(message)
	default:
		if peers := s.peers(s.originOf(call)); len(peers) > 0 {
			peers[0].Notify(message)
		}
	}
}

func (s *session) callWithID(id wire.Raw) *runningCall {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.calls[string(id)]
}

// origin is what is known of the call that made the server send a message.
type origin struct {
	// calls holds those that it may have been, newest first. All have the same caller.
	calls []*runningCall
	// certain is set if the message came in the reply to a call, which is then the only one.
	certain bool
}

// originOf returns the origin of a message that came in the reply to a call or, if that is nil, outside any.
//
// Outside a reply, nothing says which call a message is about. So while several callers have calls in a shared session,
// the origin is empty: nobody gets what may be another's.
func (s *session) originOf(repliedTo *runningCall) origin {
	if repliedTo != nil {
		return origin{calls: []*runningCall{repliedTo}, certain: true}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	var calls []*runningCall
	for _, id := range slices.SortedFunc(maps.Keys(s.calls), newestFirst) {
		call := s.calls[id]
		if call.Client == Self {
			continue
		}
		if len(calls) > 0 && call.Client.Key != calls[0].Client.Key {
			return origin{}
		}
		calls = append(calls, call)
	}
	return origin{calls: calls}
}

// newestFirst orders the ids of requests, which are rising numbers in decimal.
func newestFirst(a, b string) int {
	if len(a) != len(b) {
		return cmp.Compare(len(b), len(a))
	}
	return cmp.Compare(b, a)
}

// peers returns where a message may go, best first: the calls that it may be about, and then the owner's open stream.
func (s *session) peers(from origin) []Peer {
	var peers []Peer
	for _, call := range from.calls {
		if call.Peer != nil {
			peers = append(peers, call.Peer)
		}
	}
	if from.certain || s.owner == Self {
		return peers
	}
	if listener := s.server.Listener(s.owner); listener != nil {
		peers = append(peers, listener)
	}
	return peers
}
