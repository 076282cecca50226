package flight

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// counted is work that takes a second, and returns how often it has been started.
type counted struct{ runs atomic.Int32 }

func (c *counted) work(ctx context.Context) (int32, error) {
	run := c.runs.Add(1)
	select {
	case <-time.After(time.Second):
		return run, nil
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

func TestCallersOfOneKeyShareARunThatIsNotKeptAfterwards(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var group Group[int32]
		var c counted
		var callers sync.WaitGroup
		for _, key := range []string{"a", "a", "b", "a", "b"} {
			callers.Go(func() { _, _ = group.Do(t.Context(), key, time.Minute, c.work) })
		}
		callers.Wait()
		if runs := c.runs.Load(); runs != 2 {
			t.Errorf("got %d runs for two keys, want 2", runs)
		}
		if run, err := group.Do(t.Context(), "a", time.Minute, c.work); run != 3 || err != nil {
			t.Errorf("a later caller got run %d, %v; want a new one, 3", run, err)
		}
	})
}

func TestCallerWhoLeavesDoesNotFailTheOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var group Group[int32]
		var c counted
		left := errors.New("left")
		impatient, cancel := context.WithTimeoutCause(t.Context(), time.Millisecond, left)
		defer cancel()
		if _, err := group.Do(impatient, "a", time.Minute, c.work); !errors.Is(err, left) {
			t.Errorf("the first caller got %v, want the cause of their leaving", err)
		}
		if run, err := group.Do(t.Context(), "a", time.Minute, c.work); run != 1 || err != nil {
			t.Errorf("the second caller got run %d, %v; want the first run's result", run, err)
		}
	})
}

func TestWorkEndsAtItsOwnDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var group Group[int32]
		var c counted
		if _, err := group.Do(t.Context(), "a", time.Millisecond, c.work); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v, want %v", err, context.DeadlineExceeded)
		}
	})
}
