package e2e

import (
	"context"
	"sync"
	"testing"
	"time"
)

// No test may hang, so every wait goes through one of these, or has a deadline of its own.

const (
	// patience bounds the wait for what must happen. No test depends on its length.
	patience = 30 * time.Second
	// longestRequest bounds a request with its stream, which may be open while the test waits for something else.
	longestRequest = 2 * patience
)

// bounded returns the context for one step of a test. It takes the place of t.Context, which has no deadline.
func bounded(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), longestRequest)
	t.Cleanup(cancel)
	return ctx
}

// eventually waits for something that happens in the background.
func eventually(t testing.TB, what string, happened func() bool) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for !happened() {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
		time.Sleep(10 * time.Millisecond)
	}
}

// receive returns a channel's next value.
func receive[T any](t testing.TB, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(patience):
		t.Fatalf("gave up waiting for a %T", value)
	}
	return value
}

// tell sends a value without waiting, so that a handler never blocks on a test that has stopped listening.
// The channel needs room for all the values that matter.
func tell[T any](to chan<- T, value T) {
	select {
	case to <- value:
	default:
	}
}

// finishes runs a step that takes no context, such as a WaitGroup's Wait, and fails the test if it does not return.
// The test goes on, so a clean-up may call it too.
func finishes(t testing.TB, what string, step func()) {
	t.Helper()
	done := make(chan struct{})
	go func() {
		defer close(done)
		step()
	}()
	select {
	case <-done:
	case <-time.After(longestRequest + patience):
		t.Errorf("gave up waiting for %s", what)
	}
}

// concurrently runs so many steps at once, and waits for them all.
func concurrently(t testing.TB, count int, step func(i int)) {
	t.Helper()
	var steps sync.WaitGroup
	for i := range count {
		steps.Go(func() { step(i) })
	}
	finishes(t, "the concurrent steps", steps.Wait)
}
