// Package store keeps Tollgate's state in SQLite or Postgres, with one set of SQL for both.
//
// Anyone may read; writing needs a Tx. Writes run one at a time, on all replicas together, so a check made
// inside a Tx still holds when it commits. A method that finds, changes or deletes one thing returns ErrNotFound
// if it is not there, unless its comment says otherwise.
//
// Requests seldom read the database. They ask a Cache, whose answers hold until a Write touches their Topic.
//
// Each subject, such as tokens or links, has a file with its type, its list of columns and its queries.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
)

// ErrNotFound reports that no row matched.
var ErrNotFound = errors.New("not found")

// Store is an open database.
type Store struct {
	Reader
	// Reads have a pool of their own, so that they never queue behind a write.
	readers, writer *sql.DB
	// postgres is nil on SQLite.
	postgres *postgres
	rounds   rounds
	group    group
	// rehearsing makes every write roll back.
	rehearsing bool
	close      func() error
	history    history
}

// Tx is a write transaction. It reads its own writes.
type Tx struct {
	Reader
	// touched gathers what the transaction's statements have changed.
	touched *touched
	// named is set in the Tx that about returns.
	named bool
}

func newTx(r Reader) Tx { return Tx{Reader: r, touched: &touched{}} }

// Close releases the database.
func (s *Store) Close() error { return s.close() }

// Shared reports whether other processes may use the database too. That is so for Postgres, and never for SQLite.
func (s *Store) Shared() bool { return s.postgres != nil }

// Ping reports whether the database answers, and is not read-only.
func (s *Store) Ping(ctx context.Context) error {
	_, err := s.changeCounter(ctx)
	return err
}

// ReadTogether runs several reads that all see the database at one moment.
func (s *Store) ReadTogether(ctx context.Context, read func(Reader) error) error {
	sqlTx, err := s.readers.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true})
	if err != nil {
		return fmt.Errorf("begin: %w", err)
	}
	defer func() { _ = sqlTx.Rollback() }() // There is nothing to keep.
	return read(Reader{sqlTx})
}

// Write runs change in a transaction. Once it returns, no later request trusts a cached answer that the change has
// touched. The methods of Tx name what they touch, and a write that names nothing touches everything.
//
// change must not wait for anything but the database: Postgres ends a transaction that says nothing for 10 s.
func (s *Store) Write(ctx context.Context, change func(Tx) error) error {
	return s.transact(ctx, func(tx Tx) error {
		err := change(tx)
		if !tx.touched.named {
			tx.touched.everything = true
		}
		return err
	})
}

// WriteQuietly is Write for a change that makes no cached answer wrong, whatever its statements name.
func (s *Store) WriteQuietly(ctx context.Context, change func(Tx) error) error {
	return s.transact(ctx, func(tx Tx) error { return change(newTx(tx.Reader)) })
}

// transact runs change in the writers' turn, and makes known what it has touched.
func (s *Store) transact(ctx context.Context, change func(Tx) error) error {
	sqlTx, err := s.beginWrite(ctx)
	if err != nil {
		return fmt.Errorf("begin: %w", err)
	}
	defer func() { _ = sqlTx.Rollback() }() // It fails harmlessly after a commit.
	tx := newTx(Reader{sqlTx})
	if !s.Shared() {
		tx.db = sqliteTx{sqlTx}
	}

	if err := change(tx); err != nil {
		return err
	}
	if s.rehearsing {
		return nil
	}

	switch {
	case tx.touched.isNothing():
	case s.Shared():
		// This replica learns of the write as the others do.
		if err := tx.logChange(ctx); err != nil {
			return err
		}
	default:
		// The epoch ends even if the commit reports a failure, since it may have gone through all the same.
		defer s.history.advance(*tx.touched)
	}
	if err := sqlTx.Commit(); err != nil {
		return fmt.Errorf("commit: %w", err)
	}
	return nil
}

// takeTurn is the first statement of every write. On Postgres the row's lock is what makes writers take turns.
const takeTurn = `UPDATE changes SET counter = counter`

// beginWrite waits for the writers' turn.
func (s *Store) beginWrite(ctx context.Context) (*sql.Tx, error) {
	if s.Shared() {
		return s.postgres.beginInTurn(ctx, s.writer, turn{statement: takeTurn})
	}
	return beginWith(ctx, s.writer, takeTurn)
}

// ExpectGrowth is for a transaction that reads a table while it fills it. Postgres would keep the plans that it made
// while the table was small, and scan all of it each time.
func (s *Store) ExpectGrowth(ctx context.Context, tx Tx) error {
	if !s.Shared() {
		return nil
	}
	_, err := tx.uncached().exec(ctx, `SET LOCAL plan_cache_mode = force_custom_plan`)
	return err
}
