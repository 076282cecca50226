package store

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// keepTurn holds a write open until release, or for half a minute.
func keepTurn(t *testing.T, s *Store) (release func()) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	held := make(chan struct{})
	ended := make(chan error, 1)
	go func() {
		ended <- s.WriteQuietly(context.WithoutCancel(ctx), func(Tx) error {
			close(held)
			<-ctx.Done()
			return nil
		})
	}()
	release = sync.OnceFunc(func() {
		cancel()
		if err := <-ended; err != nil {
			t.Errorf("the write that kept the turn: %v", err)
		}
	})
	t.Cleanup(release)
	select {
	case <-held:
	case <-ctx.Done():
		t.Fatal("the write never got the turn")
	}
	return release
}

func TestWaitForTheTurnEndsWithPatienceOrWithTheClient(t *testing.T) {
	onBoth(t, func(t *testing.T, open opener) {
		s := open.must(t)
		ran := 0
		change := func(context.Context, Tx) error {
			ran++
			return nil
		}
		release := keepTurn(t, s)
		if err := InTurn(t.Context(), 50*time.Millisecond, s.Write, change); !errors.Is(err, ErrBusy) {
			t.Errorf("past its patience: got %v, want ErrBusy", err)
		}
		leaving, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		if err := InTurn(leaving, TurnTimeout, s.Write, change); err == nil || errors.Is(err, ErrBusy) {
			t.Errorf("after the client left: got %v, want the context's error", err)
		}
		release()
		if err := InTurn(t.Context(), TurnTimeout, s.Write, change); err != nil || ran != 1 {
			t.Errorf("with the turn free: got %v and %d changes, want just this one", err, ran)
		}
	})
}

func TestChangeThatHasTheTurnOutlastsPatienceButNotAHang(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		atOnce := func(_ context.Context, change func(Tx) error) error { return change(Tx{}) }
		began := time.Now()
		err := InTurn(t.Context(), time.Second, atOnce, func(ctx context.Context, _ Tx) error {
			<-ctx.Done()
			return context.Cause(ctx)
		})
		if took := time.Since(began); took != smallWriteTimeout || !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v after %s, want a timeout after %s", err, took, smallWriteTimeout)
		}
	})
}
