package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/gofrs/flock"
	_ "modernc.org/sqlite" // It registers the driver.
)

const (
	// SQLiteFile is the database's name in the data folder.
	SQLiteFile = "tollgate.db"

	sqliteReaders = 4
)

// openSQLite calls release when the Store closes, or fails to open.
func openSQLite(ctx context.Context, path string, release func() error, prepare preparation) (*Store, error) {
	const writing = "_txlock=immediate&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)"
	s := &Store{}
	// sql.Open fails only for an unknown driver.
	s.writer, _ = sql.Open("sqlite", sqliteDSN(path, writing))
	s.readers, _ = sql.Open("sqlite", sqliteDSN(path, "_pragma=query_only(true)"))
	setPoolSize(s.writer, 1)
	setPoolSize(s.readers, sqliteReaders)
	s.Reader = Reader{&sqliteReads{DB: s.readers}}
	s.close = func() error { return errors.Join(s.readers.Close(), s.writer.Close(), release()) }
	return s.prepared(ctx, path, prepare)
}

// sqliteTx marks a transaction whose driver parses a statement each time, unless it is prepared.
type sqliteTx struct{ *sql.Tx }

// sqliteReads is the pool of readers, with the queries that are kept prepared.
type sqliteReads struct {
	*sql.DB
	prepared sync.Map // Holds a *sql.Stmt for a query's text.
}

// often returns the Reader for a query that a person's first request makes. On SQLite that is prepared once, since
// parsing it takes as long as running it. Its text must not vary.
func (r Reader) often() Reader {
	if reads, ok := r.db.(*sqliteReads); ok {
		return Reader{preparing{reads}}
	}
	return r
}

type preparing struct{ *sqliteReads }

//nolint:sqlclosecheck // A statement is closed with its pool.
func (p preparing) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	statement, known := p.prepared.Load(query)
	if !known {
		fresh, err := p.PrepareContext(ctx, query)
		if err != nil {
			return nil, err
		}
		statement, known = p.prepared.LoadOrStore(query, fresh)
		if known {
			_ = fresh.Close() // It was never used.
		}
	}
	return statement.(*sql.Stmt).QueryContext(ctx, args...)
}

// ErrInUse reports a SQLite file that a running server owns.
var ErrInUse = errors.New("in use by another Tollgate")

// claimFile makes this process the file's only user, which is what lets the epoch live in memory.
func claimFile(path string) (*flock.Flock, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, fmt.Errorf("data_dir: %w", err)
	}
	owner := flock.New(path + ".lock")
	locked, err := owner.TryLock()
	if err != nil {
		return nil, fmt.Errorf("data_dir: %w", err)
	}
	if !locked {
		const remedy = "Give each its own data_dir, or set database_url to share Postgres"
		return nil, fmt.Errorf("%s is %w. %s", path, ErrInUse, remedy)
	}

	// SQLite would create the file for all to read. Its side files take the mode of this one.
	file, err := os.OpenFile(path, os.O_CREATE|os.O_RDWR, 0o600)
	if err == nil {
		err = file.Close()
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("data_dir: %w", err), owner.Unlock())
	}
	return owner, nil
}

// sqliteDSN returns the file's URI. The path is escaped, since a ? or # in it would start the options.
func sqliteDSN(path, options string) string {
	escaped := strings.ReplaceAll(url.PathEscape(filepath.ToSlash(filepath.Clean(path))), "%2F", "/")
	return "file:" + escaped + "?_pragma=busy_timeout(5000)&_pragma=foreign_keys(true)&" + options
}

func setPoolSize(db *sql.DB, size int) {
	db.SetMaxOpenConns(size)
	db.SetMaxIdleConns(size)
}
