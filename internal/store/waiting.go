package store

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

// TurnTimeout is how long a request waits for other writers, such as an import, before it gets 503.
const TurnTimeout = 2 * time.Minute

// ErrBusy reports a change that was not made, because other writers kept the turn.
var ErrBusy error = &fault.Error{
	Kind:       fault.Unavailable,
	Message:    "Tollgate is busy with a long change, such as an import. Try again shortly",
	RetryAfter: 5 * time.Second,
}

// smallWriteTimeout bounds a group of small changes once it has the turn, so that a hung database is a 503.
const smallWriteTimeout = 10 * time.Second

// ChangeFunc is a change that must use the context it is given.
type ChangeFunc func(context.Context, Tx) error

// largestGroup keeps a group from holding the turn for long.
const largestGroup = 256

// group holds the small changes that wait for the writers' turn.
type group struct {
	mu      sync.Mutex // Guards the fields below.
	waiting []*groupedChange
	// leave makes the goroutine that commits the changes give up its wait. It is nil while there is none.
	leave context.CancelFunc
}

type groupedChange struct {
	change  ChangeFunc
	outcome chan error
	// alone is set once a group that it was in has failed.
	alone bool
}

// WriteInGroup is Write for a small change that a request needs. Those that wait together share one turn and one
// commit. If one of them fails, the others are run again, so a change must do nothing outside its transaction.
//
// It waits for the turn until ctx ends, or gives ErrBusy after patience. A change that has begun is not cut off when
// patience runs out.
func (s *Store) WriteInGroup(ctx context.Context, patience time.Duration, change ChangeFunc) error {
	own := &groupedChange{change: change, outcome: make(chan error, 1)}
	s.enqueue(own)
	limit := time.NewTimer(patience)
	defer limit.Stop()

	var gaveUp error
	select {
	case err := <-own.outcome:
		return err
	case <-limit.C:
		gaveUp = ErrBusy
	case <-ctx.Done():
		gaveUp = context.Cause(ctx)
	}
	if s.group.withdraw(own) {
		return gaveUp
	}
	return <-own.outcome
}

func (s *Store) enqueue(change *groupedChange) {
	g := &s.group
	g.mu.Lock()
	defer g.mu.Unlock()
	g.waiting = append(g.waiting, change)
	if g.leave == nil {
		g.leave = func() {}
		go s.commitGroups()
	}
}

// withdraw takes a change out of the queue, and reports whether it was still there.
func (g *group) withdraw(change *groupedChange) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	place := slices.Index(g.waiting, change)
	if place < 0 {
		return false
	}
	g.waiting = slices.Delete(g.waiting, place, place+1)
	if len(g.waiting) == 0 {
		g.leave()
	}
	return true
}

// expect notes how to give up the next wait for the turn. If nobody waits, it notes that the committer has stopped.
func (g *group) expect(leave context.CancelFunc) (anyWaits bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.leave = leave
	if len(g.waiting) == 0 {
		g.leave = nil
	}
	return g.leave != nil
}

// take returns the changes that are next, unless the wait has been given up.
func (g *group) take(waiting context.Context) []*groupedChange {
	g.mu.Lock()
	defer g.mu.Unlock()
	if waiting.Err() != nil {
		return nil
	}
	g.leave = func() {} // The transaction no longer belongs to those who wait.
	count := min(len(g.waiting), largestGroup)
	if count > 0 && g.waiting[0].alone {
		count = 1
	}
	next := slices.Clone(g.waiting[:count])
	g.waiting = slices.Delete(g.waiting, 0, count)
	return next
}

// retryAlone puts changes back at the head of the queue, each for a write of its own.
func (g *group) retryAlone(changes []*groupedChange) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, change := range changes {
		change.alone = true
	}
	g.waiting = append(changes, g.waiting...)
}

// commitGroups runs until nobody waits.
func (s *Store) commitGroups() {
	for s.commitGroup() {
	}
}

// commitGroup waits for the turn, and commits the changes that have gathered by then. It reports whether any waited.
func (s *Store) commitGroup() bool {
	ctx, cancel := context.WithCancelCause(context.Background())
	defer cancel(nil)
	if !s.group.expect(func() { cancel(nil) }) {
		return false
	}

	var members []*groupedChange
	var hadTurn, changeFailed bool
	err := s.transact(ctx, func(tx Tx) error {
		hadTurn = true
		limit := time.AfterFunc(smallWriteTimeout, func() { cancel(context.DeadlineExceeded) })
		context.AfterFunc(ctx, func() { limit.Stop() })
		members = s.group.take(ctx)
		for _, member := range members {
			if err := member.change(ctx, tx); err != nil {
				changeFailed = true
				return err
			}
		}
		return nil
	})
	if !hadTurn {
		members = s.group.take(ctx) // What kept this write from beginning is their outcome.
	}

	// Nothing says whether the change that failed was at fault, or one before it.
	if changeFailed && len(members) > 1 && ctx.Err() == nil {
		s.group.retryAlone(members)
		return true
	}
	for _, member := range members {
		member.outcome <- err
	}
	return true
}
