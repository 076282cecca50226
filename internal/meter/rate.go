// Package meter counts what callers do, and says when it is too much.
package meter

import (
	"context"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	window = time.Minute
	// grain is how close requests must be to share an entry. It bounds a caller's memory however high the limit is.
	grain = 100 * time.Millisecond
)

// RateLimiter lets each caller make so many requests in any 60 seconds. Refused requests do not count.
type RateLimiter interface {
	// Take counts one request, or refuses it and says how long to wait.
	Take(caller string) error
	// Sweep frees what callers who have gone quiet hold. It must be called every second or so.
	Sweep(ctx context.Context) error
}

// NewRateLimiter allows limit requests per caller, on all the store's replicas together.
func NewRateLimiter(db *store.Store, limit int, now func() time.Time) RateLimiter {
	if db.Shared() {
		return &sharedRate{store: db, limit: limit, now: now, callers: map[string]*holder{}}
	}
	return newLocalRate(limit, now)
}

func overLimit(wait time.Duration) error {
	return &fault.Error{Kind: fault.Limited, Message: "Rate limit exceeded", Reason: "limits.requests_per_minute", RetryAfter: wait}
}

// localRate is the limit of a process that has no replicas.
type localRate struct {
	limit int
	now   func() time.Time

	mu      sync.Mutex // Guards callers and their histories.
	callers map[string]*history
}

// history is a caller's requests within the window, oldest first.
type history struct {
	bursts []burst
	total  int
}

// burst is requests that came within one grain. All are dated by the last, so none is forgotten early.
type burst struct {
	first, last time.Time
	count       int
}

func newLocalRate(limit int, now func() time.Time) *localRate {
	return &localRate{limit: limit, now: now, callers: map[string]*history{}}
}

func (l *localRate) Take(caller string) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	now, h := l.now(), l.callers[caller]
	if h == nil {
		h = &history{}
		l.callers[caller] = h
	}
	if h.forget(now); h.total >= l.limit {
		return overLimit(h.bursts[0].last.Add(window).Sub(now))
	}
	h.add(now)
	return nil
}

func (l *localRate) Sweep(context.Context) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := l.now()
	for caller, h := range l.callers {
		if h.forget(now); h.total == 0 {
			delete(l.callers, caller)
		}
	}
	return nil
}

func (h *history) forget(now time.Time) {
	for len(h.bursts) > 0 && now.Sub(h.bursts[0].last) >= window {
		h.total -= h.bursts[0].count
		h.bursts = h.bursts[1:]
	}
}

func (h *history) add(now time.Time) {
	if len(h.bursts) == 0 || now.Sub(h.bursts[len(h.bursts)-1].first) >= grain {
		h.bursts = append(h.bursts, burst{first: now})
	}
	latest := &h.bursts[len(h.bursts)-1]
	latest.last = now
	latest.count++
	h.total++
}
