package clock

import (
	"sync"
	"testing"
	"time"
)

// patience bounds the wait for what must happen. No test depends on its length.
const patience = time.Minute

// Await waits for a group of goroutines, and fails the test rather than hang with them.
// Inside testing/synctest a plain Wait does the same.
func Await(t testing.TB, group *sync.WaitGroup) {
	t.Helper()
	done := make(chan struct{})
	go func() {
		group.Wait()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(patience):
		t.Fatalf("the test's goroutines are still running after %v", patience)
	}
}
