// Package flight lets concurrent callers share one piece of work.
package flight

import (
	"context"
	"time"

	"golang.org/x/sync/singleflight"
)

// Group runs at most one piece of work per key at a time. Its zero value is ready to use.
type Group[V any] struct{ group singleflight.Group }

// Start runs work in the background, unless a run for key is under way. The work gets the values of ctx but a deadline
// of its own, so that the caller who happened to start it cannot fail the others by leaving.
func (g *Group[V]) Start(
	ctx context.Context, key string, timeout time.Duration, work func(context.Context) (V, error),
) <-chan singleflight.Result {
	return g.group.DoChan(key, func() (any, error) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), timeout)
		defer cancel()
		return work(ctx)
	})
}

// Do is Start, and then waits for the outcome. If ctx ends first, Do returns and the work goes on.
func (g *Group[V]) Do(
	ctx context.Context, key string, timeout time.Duration, work func(context.Context) (V, error),
) (V, error) {
	select {
	case result := <-g.Start(ctx, key, timeout, work):
		value, _ := result.Val.(V)
		return value, result.Err
	case <-ctx.Done():
		var none V
		return none, context.Cause(ctx)
	}
}
