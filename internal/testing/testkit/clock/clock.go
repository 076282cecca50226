// Package clock is a clock that moves only when a test says so.
package clock

import (
	"sync/atomic"
	"time"
)

// Clock is safe for concurrent use.
type Clock struct{ unixNanos atomic.Int64 }

// New returns a clock that stands at the machine's time, rounded down to a second.
func New() *Clock {
	c := &Clock{}
	c.Set(time.Now().Truncate(time.Second))
	return c
}

// Now returns the clock's time.
func (c *Clock) Now() time.Time { return time.Unix(0, c.unixNanos.Load()) }

// Set moves the clock to t.
func (c *Clock) Set(t time.Time) { c.unixNanos.Store(t.UnixNano()) }

// Advance moves the clock forward.
func (c *Clock) Advance(d time.Duration) { c.unixNanos.Add(int64(d)) }
