package store

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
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
		if err := s.WriteInGroup(t.Context(), 50*time.Millisecond, change); !errors.Is(err, ErrBusy) {
			t.Errorf("past its patience: got %v, want ErrBusy", err)
		}
		leaving, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		if err := s.WriteInGroup(leaving, TurnTimeout, change); err == nil || errors.Is(err, ErrBusy) {
			t.Errorf("after the client left: got %v, want the context's error", err)
		}
		release()
		if err := s.WriteInGroup(t.Context(), TurnTimeout, change); err != nil || ran != 1 {
			t.Errorf("with the turn free: got %v and %d changes, want just this one", err, ran)
		}
	})
}

func TestChangeThatHasTheTurnOutlastsPatienceButNotAHang(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := opener(func() (*Store, error) { return Open(t.Context(), "", t.TempDir()) }).must(t)
		began := time.Now()
		err := s.WriteInGroup(t.Context(), time.Second, func(ctx context.Context, _ Tx) error {
			<-ctx.Done()
			return context.Cause(ctx)
		})
		if took := time.Since(began); took != smallWriteTimeout || !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v after %s, want a timeout after %s", err, took, smallWriteTimeout)
		}
	})
}

// claimTogether has people sign in for the first time while another write keeps the turn. It returns each one's error,
// and in how many transactions they ran.
func claimTogether(t *testing.T, s *Store, emails ...string) (errs []error, transactions int) {
	release := keepTurn(t, s)
	errs = make([]error, len(emails))
	seen := map[*touched]bool{}
	var group sync.WaitGroup
	for i, email := range emails {
		group.Go(func() {
			errs[i] = s.WriteInGroup(t.Context(), TurnTimeout, func(ctx context.Context, tx Tx) error {
				seen[tx.touched] = true
				_, err := tx.ClaimAccount(ctx, email, "issuer", "subject", noon)
				return err
			})
		})
	}
	for waiting := 0; waiting < len(emails); runtime.Gosched() {
		s.group.mu.Lock()
		waiting = len(s.group.waiting)
		s.group.mu.Unlock()
	}
	release()
	clock.Await(t, &group)
	return errs, len(seen)
}

func TestChangesThatWaitTogetherShareACommitButNoFailure(t *testing.T) {
	onBoth(t, func(t *testing.T, open opener) {
		s := open.must(t)
		errs, transactions := claimTogether(t, s, "ana@a.example", "ana@b.example", "admin@a.example", "ana@a.example")
		if err := errors.Join(errs...); err != nil || transactions != 1 {
			t.Errorf("got %v in %d transactions, want no error in one", err, transactions)
		}

		errs, _ = claimTogether(t, s, "bo@a.example", "\x00", "cy@a.example")
		if errs[0] != nil || errs[1] == nil || errs[2] != nil {
			t.Errorf("got the errors %v, want only the second to fail", errs)
		}
		bound, err := s.number(t.Context(), `SELECT COUNT(*) FROM accounts WHERE subject = 'subject' AND username <> 'admin'`)
		if bound != 5 || err != nil {
			t.Errorf("%d accounts are bound, %v; want 5", bound, err)
		}
	})
}
