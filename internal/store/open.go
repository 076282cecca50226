package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

// Option adjusts how a Postgres database is opened. SQLite ignores it.
type Option func(*options)

type options struct {
	directURL string
	silence   time.Duration
}

// WithDirectURL names the same database without a pooler, for the connections that need a database session
// of their own. It may be empty.
func WithDirectURL(url string) Option {
	return func(o *options) { o.directURL = url }
}

// Open opens and migrates the Postgres database at databaseURL or, if that is empty, the SQLite file in dataDir.
func Open(ctx context.Context, databaseURL, dataDir string, with ...Option) (*Store, error) {
	if databaseURL != "" {
		return openPostgres(ctx, databaseURL, with, (*Store).migratePostgres)
	}
	path := filepath.Join(dataDir, SQLiteFile)
	owner, err := claimFile(path)
	if err != nil {
		return nil, err
	}
	return openSQLite(ctx, path, owner.Unlock, (*Store).migrateSQLite)
}

// ErrUnmade reports a database that no Tollgate has used yet.
var ErrUnmade = errors.New("the database has not been made yet")

// OpenToRehearse opens a database that a running server may own. Writes run, and are rolled back.
func OpenToRehearse(ctx context.Context, databaseURL, dataDir string, with ...Option) (*Store, error) {
	if databaseURL != "" {
		return openPostgres(ctx, databaseURL, with, (*Store).rehearse)
	}
	path := filepath.Join(dataDir, SQLiteFile)
	if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
		return nil, ErrUnmade
	}
	nothingToRelease := func() error { return nil }
	return openSQLite(ctx, path, nothingToRelease, (*Store).rehearse)
}

// preparation deals with the schema of a Store that has just connected.
type preparation func(*Store, context.Context) error

// prepared returns s, or closes it if prepare fails. name is what the reader knows the database by.
func (s *Store) prepared(ctx context.Context, name string, prepare preparation) (*Store, error) {
	if err := prepare(s, ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", name, err), s.Close())
	}
	return s, nil
}

// rehearse makes every write roll back. It cannot migrate, so it refuses a schema that is not up to date.
func (s *Store) rehearse(ctx context.Context) error {
	s.rehearsing = true
	version, err := s.schemaVersion(ctx, s.Reader)
	switch {
	case err != nil:
		return err
	case version == 0:
		return ErrUnmade
	case version < len(migrationFiles):
		return errors.New("its schema is from an older Tollgate. Starting this one will migrate it")
	}
	return nil
}
