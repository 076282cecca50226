// Package backoff spaces out the attempts to keep a stream open.
package backoff

import (
	"context"
	"math/rand/v2"
	"time"
)

const (
	first   = 250 * time.Millisecond
	longest = 30 * time.Second
)

// Repeat runs attempt until it returns false or ctx ends. The pause doubles each time, and starts over
// after an attempt that lasted.
func Repeat(ctx context.Context, attempt func() (again bool)) {
	for pause := first; ; pause = min(2*pause, longest) {
		began := time.Now()
		if !attempt() {
			return
		}
		if time.Since(began) > longest {
			pause = first
		}
		// Jitter keeps the streams that one restart cut from all coming back together.
		if !Pause(ctx, pause+rand.N(pause/4)) {
			return
		}
	}
}

// Pause waits, and reports false if ctx ended first.
func Pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}
