package gateway

import (
	"sync"
	"sync/atomic"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
)

// streamCounts keeps the open streams within the limits of each caller, each account and the process.
type streamCounts struct {
	perCaller int
	inAll     int64
	share     edge.Share

	mu       sync.Mutex // Guards byCaller, and changes to total.
	byCaller map[string]int
	total    atomic.Int64
}

func newStreamCounts(limits config.Limits, share edge.Share) *streamCounts {
	return &streamCounts{
		perCaller: limits.StreamsPerCaller,
		inAll:     int64(limits.Streams),
		share:     share,
		byCaller:  map[string]int{},
	}
}

// take counts one of the caller's streams until release, which may be called more than once.
func (s *streamCounts) take(v *visit.Visit) (release func(), _ error) {
	caller := v.Caller.Key
	account := v.Caller.Account()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.byCaller[caller] >= s.perCaller {
		refusal := fault.New(fault.Limited,
			"This caller already has %d open streams (limits.streams_per_caller). Close one first", s.byCaller[caller])
		// A stream whose client has left is noticed at its next keep-alive.
		refusal.RetryAfter = visit.KeepAliveInterval
		return nil, refusal
	}
	if s.total.Load() >= s.inAll {
		return nil, fault.Overloaded("streams")
	}
	if err := s.share.Take(account, 1); err != nil {
		return nil, err
	}
	s.byCaller[caller]++
	s.total.Add(1)
	return sync.OnceFunc(func() { s.free(caller, account) }), nil
}

func (s *streamCounts) free(caller, account string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.share.Free(account, 1)
	s.total.Add(-1)
	s.byCaller[caller]--
	if s.byCaller[caller] == 0 {
		delete(s.byCaller, caller)
	}
}
