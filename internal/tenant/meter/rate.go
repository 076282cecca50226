// Package meter counts what callers do, and says when it is too much.
package meter

import (
	"context"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	window = time.Minute
	// grain is how close requests must be to share an entry. It bounds a caller's memory however high the limit is.
	grain = 100 * time.Millisecond
)

// Rate is a limit on one holder's requests in any 60 seconds.
type Rate struct {
	Holder    string
	PerMinute int
	// Message and Reason are those of the refusal.
	Message, Reason string
}

// RateLimiter counts requests against rates. Refused requests do not count.
type RateLimiter struct {
	counter
	perCaller int
}

// counter is where the requests are counted.
type counter interface {
	// take counts one request or, if the holder has no room for it, says how long to wait.
	take(holder string, limit int) (wait time.Duration, _ error)
	// giveBack takes back a request that has just been counted.
	giveBack(holder string)
	// Sweep frees what holders who have gone quiet hold. It must be called every second or so.
	Sweep(ctx context.Context) error
}

// NewRateLimiter allows each caller so many requests, on all the store's replicas together.
func NewRateLimiter(db *store.Store, perCaller int, now func() time.Time) *RateLimiter {
	if db.Shared() {
		return &RateLimiter{&sharedRate{store: db, now: now, callers: map[string]*holder{}}, perCaller}
	}
	return &RateLimiter{newLocalRate(now), perCaller}
}

// Take counts one request against the caller's own limit, or refuses it and says how long to wait.
func (l *RateLimiter) Take(caller string) error {
	return l.TakeWithin(Rate{
		Holder:    caller,
		PerMinute: l.perCaller,
		Message:   "Rate limit exceeded",
		Reason:    "limits.requests_per_minute",
	})
}

// TakeWithin is Take for any other rate.
func (l *RateLimiter) TakeWithin(rate Rate) error {
	wait, err := l.take(rate.Holder, rate.PerMinute)
	if err != nil || wait == 0 {
		return err
	}
	return &fault.Error{
		Kind:       fault.Limited,
		Message:    rate.Message,
		Reason:     rate.Reason,
		RetryAfter: wait,
	}
}

// TakeBoth counts a request against the caller's own limit and a further rate, or against neither.
func (l *RateLimiter) TakeBoth(caller string, further Rate) error {
	if err := l.Take(caller); err != nil {
		return err
	}
	err := l.TakeWithin(further)
	if err != nil {
		l.giveBack(caller)
	}
	return err
}

// localRate counts for a process that has no replicas.
type localRate struct {
	now func() time.Time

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

func newLocalRate(now func() time.Time) *localRate {
	return &localRate{now: now, callers: map[string]*history{}}
}

func (l *localRate) take(caller string, limit int) (time.Duration, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := l.now()
	h := l.callers[caller]
	if h == nil {
		h = &history{}
		l.callers[caller] = h
	}
	h.forget(now)
	if h.total >= limit {
		return h.roomAt(limit, now).Sub(now), nil
	}
	h.add(now)
	return 0, nil
}

func (l *localRate) giveBack(caller string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	h := l.callers[caller]
	if h == nil || h.total == 0 {
		return
	}
	h.total--
	latest := len(h.bursts) - 1
	h.bursts[latest].count--
	if h.bursts[latest].count == 0 {
		h.bursts = h.bursts[:latest]
	}
}

// roomAt returns when fewer than limit requests will be left in the window. The limit may have been lowered.
func (h *history) roomAt(limit int, now time.Time) time.Time {
	left := h.total
	for _, b := range h.bursts {
		left -= b.count
		if left < limit {
			return b.last.Add(window)
		}
	}
	return now.Add(window)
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
