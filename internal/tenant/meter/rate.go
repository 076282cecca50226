// Package meter counts what callers do, and says when it is too much.
//
// A RateLimiter bounds requests in a minute, and a Quota tool calls in a month. A Recorder keeps each tool call for
// analytics. All three work from memory, and exchange their counts with the store in the background or in batches.
package meter

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// window is how long a request counts against a rate.
	window = time.Minute
	// grain is how close requests must be to share an entry. It bounds a caller's memory however high the limit is.
	grain = 100 * time.Millisecond
)

// Rate is a limit on the requests that are counted under one key in any 60 seconds.
type Rate struct {
	// Key names a caller, or whatever else is limited, such as a person's plan.
	Key       string
	PerMinute int
	// Message and Reason are those of the refusal. The wait is added to the message.
	Message, Reason string
}

// RateLimiter counts requests against rates. Refused requests do not count.
type RateLimiter struct {
	// counter counts for all replicas, and here for this one alone.
	counter
	here      *localRate
	perCaller int
}

// counter is where the requests are counted.
type counter interface {
	// take counts one request under a key or, if there is no room for it, says how long to wait.
	take(key string, limit int) (wait time.Duration, _ error)
	// giveBack takes back a request that has just been counted.
	giveBack(key string)
	Sweep(ctx context.Context) error
	// Leave gives what this process holds of the limits to the other replicas, when it stops.
	Leave(ctx context.Context) error
}

// NewRateLimiter allows each caller so many requests, on all the store's replicas together.
func NewRateLimiter(db *store.Store, perCaller int, now func() time.Time) *RateLimiter {
	l := &RateLimiter{here: newLocalRate(now), perCaller: perCaller}
	l.counter = l.here
	if db.Shared() {
		l.counter = &sharedRate{store: db, now: now, purses: map[string]*purse{}}
	}
	return l
}

// Sweep frees what is kept for keys that have gone quiet. It must be called every second or so.
func (l *RateLimiter) Sweep(ctx context.Context) error {
	return errors.Join(l.here.Sweep(ctx), l.counter.Sweep(ctx))
}

// Take counts one request against the caller's own limit, or refuses it and says how long to wait.
func (l *RateLimiter) Take(caller string) error {
	return l.TakeWithin(Rate{
		Key:       caller,
		PerMinute: l.perCaller,
		Message:   "Rate limit exceeded",
		Reason:    "limits.requests_per_minute",
	})
}

// TakeWithin is Take for any other rate.
func (l *RateLimiter) TakeWithin(rate Rate) error { return rate.takeFrom(l.counter) }

// TakeHere is TakeWithin for a rate that protects this process. It never costs the store anything.
func (l *RateLimiter) TakeHere(rate Rate) error { return rate.takeFrom(l.here) }

func (rate Rate) takeFrom(c counter) error {
	wait, err := c.take(rate.Key, rate.PerMinute)
	if err != nil || wait == 0 {
		return err
	}
	refusal := &fault.Error{Kind: fault.Limited, Reason: rate.Reason, RetryAfter: wait}
	refusal.Message = rate.Message + ". " + TryAgain(refusal)
	return refusal
}

// TryAgain puts a refusal's wait into a sentence, since most clients show a person the message alone.
func TryAgain(refusal *fault.Error) string {
	seconds := refusal.RetrySeconds()
	if seconds == 1 {
		return "Try again in 1 second"
	}
	return fmt.Sprintf("Try again in %d seconds", seconds)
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

	mu        sync.Mutex // Guards the fields below, and each history.
	histories map[string]*history
	sweptAt   moment
}

func newLocalRate(now func() time.Time) *localRate {
	return &localRate{now: now, histories: map[string]*history{}}
}

func (l *localRate) take(key string, limit int) (time.Duration, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := momentOf(l.now())
	h := l.histories[key]
	if h == nil {
		h = &history{}
		l.histories[key] = h
	}
	h.forget(now)
	if h.total >= limit {
		return h.waitForRoom(limit, now), nil
	}
	h.add(now)
	return 0, nil
}

func (l *localRate) giveBack(key string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if h := l.histories[key]; h != nil {
		h.takeBack()
	}
}

func (l *localRate) Sweep(context.Context) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := momentOf(l.now())
	// Going through a crowd takes a while, and nothing depends on its being soon.
	if (now - l.sweptAt).Abs() < window/4 {
		return nil
	}
	l.sweptAt = now
	for key, h := range l.histories {
		h.forget(now)
		if h.total == 0 {
			delete(l.histories, key)
		}
	}
	return nil
}

func (*localRate) Leave(context.Context) error { return nil }
