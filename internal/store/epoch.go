package store

import (
	"context"
	"database/sql"
	"runtime"
	"sync"
	"time"
)

// readTimeout bounds a read that requests wait for, so that a hung database is a 503 and not a hang.
const readTimeout = 3 * time.Second

// Epoch grows whenever a cached answer may have become wrong. What was loaded after reading some epoch may be trusted
// by every request whose own epoch is no later, and after that for as long as it Holds.
//
// It is this process's own count. It is not the stored counter's value, because restoring a backup can set that back.
type Epoch uint64

// Epoch returns an epoch that covers every Write that returned before this call, on any replica.
func (s *Store) Epoch(ctx context.Context) (Epoch, error) {
	if s.Shared() {
		if err := s.catchUp(ctx); err != nil {
			return 0, err
		}
	}
	return Epoch(s.history.current.Load()), nil
}

// Invalidate ends all that this process has cached, for a change that lives in its memory and not in the database.
func (s *Store) Invalidate() { s.history.advance(touched{everything: true}) }

// rounds has the requests that arrive together share one read of the stored counter.
type rounds struct {
	// seen is the latest write that is known here. Only the one running readRounds touches it.
	seen loggedChange

	mu sync.Mutex // Guards next and reading.
	// next is the round that callers join. It is nil while nobody waits for one.
	next *round
	// reading is set while readRounds runs.
	reading bool
}

// changeCounter reads the stored count of writes. It fails on a database that is read-only.
func (s *Store) changeCounter(ctx context.Context) (int64, error) {
	if !s.Shared() {
		return s.number(ctx, `SELECT counter FROM changes`)
	}
	// A connection can turn read-only while it is open: by a reload, or because a pooler has changed servers.
	var counter int64
	var readOnly bool
	err := s.each(ctx, `SELECT counter, `+isReadOnly+` FROM changes`, nil, func(rows *sql.Rows) error {
		return rows.Scan(&counter, &readOnly)
	})
	if readOnly {
		s.postgres.main.retireConnections()
		return 0, errReadOnly
	}
	return counter, err
}

// round is one read of the counter, shared by all who asked before it began.
type round struct {
	done chan struct{}
	err  error
}

// catchUp waits for a read of the counter that begins after this call. One that is under way already may have
// missed a write, so the caller joins the next round.
func (s *Store) catchUp(ctx context.Context) error {
	joined, isFirst := s.rounds.join()
	if isFirst {
		go s.readRounds()
	}
	select {
	case <-joined.done:
		return joined.err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// join returns the next round, and whether its caller has to start the reader.
func (r *rounds) join() (_ *round, isFirst bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.next == nil {
		r.next = &round{done: make(chan struct{})}
	}
	isFirst = !r.reading
	r.reading = true
	return r.next, isFirst
}

// take returns the round that is to be read next. If there is none, it notes that the reader has stopped.
func (r *rounds) take() *round {
	r.mu.Lock()
	defer r.mu.Unlock()
	next := r.next
	r.next = nil
	r.reading = next != nil
	return next
}

// readRounds reads the counter once for each round, until nobody waits.
func (s *Store) readRounds() {
	for r := s.rounds.take(); r != nil; r = s.rounds.take() {
		r.err = s.followWrites()
		if r.err != nil {
			// The database that answers next may be another, as after a failover.
			s.Invalidate()
			s.rounds.seen = loggedChange{counter: -1}
		}
		close(r.done)
		// Requests that are ready to run get to join the next round. On a busy machine that halves the reads.
		runtime.Gosched()
	}
}

// followWrites begins a new epoch if any replica has written since the last look.
func (s *Store) followWrites() error {
	ctx, cancel := context.WithTimeout(context.Background(), readTimeout)
	defer cancel()
	counter, err := s.changeCounter(ctx)
	if err != nil || counter == s.rounds.seen.counter {
		return err
	}
	changed, latest, err := s.changesAfter(ctx, s.rounds.seen, counter)
	if err != nil {
		return err
	}
	s.rounds.seen = latest
	s.history.advance(changed)
	return nil
}
