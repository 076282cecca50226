package store

import (
	"context"
	"database/sql"
	"sync"
	"sync/atomic"
	"time"
)

// readTimeout bounds a read that requests wait for, so that a hung database is a 503 and not a hang.
const readTimeout = 3 * time.Second

// Epoch grows whenever a cached answer may have become wrong. What was loaded after reading some epoch
// may be trusted by every request whose own epoch is no later.
type Epoch uint64

// Epoch returns an epoch that covers every Write that returned before this call, on any replica.
func (s *Store) Epoch(ctx context.Context) (Epoch, error) {
	if s.epochs.read != nil {
		if err := s.epochs.catchUp(ctx); err != nil {
			return 0, err
		}
	}
	return Epoch(s.epochs.current.Load()), nil
}

// Invalidate ends this process's epoch, for a change that lives in its memory and not in the database.
func (s *Store) Invalidate() { s.epochs.advance() }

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

// epochs counts this process's epochs. It moves on whenever the stored counter differs from the last one seen.
// It does not use the counter's value, because restoring a backup can set that back.
type epochs struct {
	current atomic.Uint64
	// read fetches the stored counter. It is nil on SQLite, where no other process writes.
	read func(context.Context) (int64, error)
	seen int64 // Only the one running readRounds touches it.

	mu sync.Mutex // Guards next and reading.
	// next is the round that callers join. It is nil while nobody waits for one.
	next *round
	// reading is set while readRounds runs.
	reading bool
}

// round is one read of the counter, shared by all who asked before it began.
type round struct {
	done chan struct{}
	err  error
}

func (e *epochs) advance() { e.current.Add(1) }

// catchUp waits for a read of the counter that begins after this call. One that is under way already may have
// missed a write, so the caller joins the next round.
func (e *epochs) catchUp(ctx context.Context) error {
	e.mu.Lock()
	if e.next == nil {
		e.next = &round{done: make(chan struct{})}
	}
	joined := e.next
	if !e.reading {
		e.reading = true
		go e.readRounds()
	}
	e.mu.Unlock()

	select {
	case <-joined.done:
		return joined.err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// readRounds reads the counter once for each round, until nobody waits.
func (e *epochs) readRounds() {
	for r := e.takeRound(); r != nil; r = e.takeRound() {
		ctx, cancel := context.WithTimeout(context.Background(), readTimeout)
		counter, err := e.read(ctx)
		cancel()
		// After a failure nothing is known, so nothing that was cached can be trusted.
		if err != nil || counter != e.seen {
			e.seen = counter
			e.advance()
		}
		r.err = err
		close(r.done)
	}
}

// takeRound returns the round that is to be read next. If there is none, it notes that the reader has stopped.
func (e *epochs) takeRound() *round {
	e.mu.Lock()
	defer e.mu.Unlock()
	r := e.next
	e.next = nil
	e.reading = r != nil
	return r
}
