// Package backoff spaces out the attempts to keep a stream open.
package backoff

import (
	"context"
	"math/rand/v2"
	"time"
)

const (
	firstPause   = 250 * time.Millisecond
	longestPause = 30 * time.Second
)

// Repeat runs attempt until it returns false or ctx ends. The pause between attempts doubles from 250 ms up to 30 s.
// It starts over after an attempt that lasted longer than that, since such a stream was working.
func Repeat(ctx context.Context, attempt func() (again bool)) {
	pause := firstPause
	for {
		began := time.Now()
		if !attempt() {
			return
		}
		if time.Since(began) > longestPause {
			pause = firstPause
		}
		// Jitter keeps the streams that one restart cut from all coming back together.
		jitter := rand.N(pause / 4)
		if !Pause(ctx, pause+jitter) {
			return
		}
		pause = min(2*pause, longestPause)
	}
}

// Pause waits for d, and reports false if ctx ended first.
func Pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}
