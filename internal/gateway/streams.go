package gateway

import (
	"sync"
	"sync/atomic"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

// streamCounts is how many streams each caller has open.
type streamCounts struct {
	mu     sync.Mutex // Guards counts, and changes to total.
	counts map[string]int
	total  atomic.Int64
}

// OpenStreams counts the streams that only listen, and the calls that are held for a client's answer.
func (g *Gateway) OpenStreams() int64 { return g.streams.total.Load() }

// countStream takes one of the caller's streams, until release.
func (x *exchange) countStream() (release func(), _ error) {
	s, caller := &x.streams, x.Caller.Key
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.counts[caller] >= x.Limits.StreamsPerCaller:
		refusal := fault.New(fault.Limited, "This caller already has %d open streams (limits.streams_per_caller). Close one first", s.counts[caller])
		refusal.RetryAfter = keepAliveEvery
		return nil, refusal
	case s.total.Load() >= int64(x.Limits.Streams):
		return nil, fault.Overloaded("streams")
	case s.counts == nil:
		s.counts = map[string]int{}
	}
	account := x.Caller.Account()
	if err := x.Shares.Streams.Take(account, 1); err != nil {
		return nil, err
	}
	s.counts[caller]++
	s.total.Add(1)
	return sync.OnceFunc(func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		x.Shares.Streams.Free(account, 1)
		s.total.Add(-1)
		if s.counts[caller]--; s.counts[caller] == 0 {
			delete(s.counts, caller)
		}
	}), nil
}
