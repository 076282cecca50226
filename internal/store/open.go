package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/lock"
	_ "modernc.org/sqlite" // Registers the driver.

	"github.com/tollgate-mcp/tollgate/migrations"
)

const (
	// SQLiteFile is the database's name in the data folder.
	SQLiteFile = "tollgate.db"

	sqliteReaders    = 4
	postgresReaders  = 8
	postgresFleeting = 4
	postgresWriters  = 2
	connectTimeout   = 5 * time.Second
)

// Open opens and migrates the Postgres database at databaseURL or, if that is empty, the SQLite file in dataDir.
func Open(ctx context.Context, databaseURL, dataDir string) (*Store, error) {
	release := func() error { return nil }
	if databaseURL == "" {
		owner, err := claimFile(filepath.Join(dataDir, SQLiteFile))
		if err != nil {
			return nil, err
		}
		release = owner.Unlock
	}
	return open(databaseURL, dataDir, release, func(s *Store, provider *goose.Provider) error {
		if _, err := pendingMigrations(ctx, s, provider); err != nil {
			return err
		}
		_, err := provider.Up(ctx)
		return err
	})
}

// ErrUnmade reports a database that no Tollgate has used yet.
var ErrUnmade = errors.New("the database has not been made yet")

// OpenToRehearse opens a database that a running server may own. Writes run, and are rolled back.
func OpenToRehearse(ctx context.Context, databaseURL, dataDir string) (*Store, error) {
	if _, err := os.Stat(filepath.Join(dataDir, SQLiteFile)); databaseURL == "" && errors.Is(err, os.ErrNotExist) {
		return nil, ErrUnmade
	}
	return open(databaseURL, dataDir, func() error { return nil }, func(s *Store, provider *goose.Provider) error {
		s.rehearsing = true
		switch pending, err := pendingMigrations(ctx, s, provider); {
		case err != nil || pending == 0:
			return err
		case pending == len(provider.ListSources()):
			return ErrUnmade
		}
		return errors.New("its schema is from an older Tollgate. Starting this one will migrate it")
	})
}

// open connects, and has prepare deal with the schema. release is called when the Store closes, or fails to open.
func open(databaseURL, dataDir string, release func() error, prepare func(*Store, *goose.Provider) error) (*Store, error) {
	s, name, connect := &Store{}, "database_url", connectPostgres
	if databaseURL == "" {
		name, connect = filepath.Join(dataDir, SQLiteFile), connectSQLite
	}
	provider, err := connect(s, cmp.Or(databaseURL, name))
	if s.writer == nil {
		return nil, errors.Join(err, release())
	}
	s.Reader = Reader{s.readers}
	s.close = func() (err error) {
		if s.Shared() {
			err = s.fleeting.Close()
		}
		return errors.Join(err, s.readers.Close(), s.writer.Close(), release())
	}
	if err == nil {
		err = prepare(s, provider)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", name, err), s.Close())
	}
	return s, nil
}

func connectSQLite(s *Store, path string) (*goose.Provider, error) {
	// sql.Open fails only for an unknown driver.
	s.writer, _ = sql.Open("sqlite", sqliteDSN(path, "_txlock=immediate&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)"))
	s.readers, _ = sql.Open("sqlite", sqliteDSN(path, "_pragma=query_only(true)"))
	setPoolSize(s.writer, 1)
	setPoolSize(s.readers, sqliteReaders)
	return goose.NewProvider(goose.DialectSQLite3, s.writer, migrations.Files)
}

// ErrInUse reports a SQLite file that a running server owns.
var ErrInUse = errors.New("in use by another Tollgate")

// claimFile makes this process the file's only user, which is what lets the epoch live in memory.
func claimFile(path string) (*flock.Flock, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, fmt.Errorf("data_dir: %w", err)
	}
	owner := flock.New(path + ".lock")
	if locked, err := owner.TryLock(); err != nil {
		return nil, fmt.Errorf("data_dir: %w", err)
	} else if !locked {
		return nil, fmt.Errorf("%s is %w. Give each its own data_dir, or set database_url to share Postgres", path, ErrInUse)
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

func sqliteDSN(path, options string) string {
	escaped := strings.ReplaceAll(url.PathEscape(filepath.ToSlash(filepath.Clean(path))), "%2F", "/")
	return "file:" + escaped + "?_pragma=busy_timeout(5000)&_pragma=foreign_keys(true)&" + options
}

func setPoolSize(db *sql.DB, size int) {
	db.SetMaxOpenConns(size)
	db.SetMaxIdleConns(size)
}

func connectPostgres(s *Store, databaseURL string) (*goose.Provider, error) {
	settings, err := pgx.ParseConfig(databaseURL)
	if err != nil {
		// pgx quotes the URL in its error, and may miss a password in a malformed one.
		return nil, errors.New("database_url is not a valid Postgres URL")
	}
	settings.ConnectTimeout = cmp.Or(settings.ConnectTimeout, connectTimeout)
	// Writers queue on one lock, so they get a pool of their own and never starve a request's reads.
	s.readers, s.writer, s.epochs.read = stdlib.OpenDB(*settings), stdlib.OpenDB(*settings), s.changeCounter
	s.postgres, s.fleeting = settings, stdlib.OpenDB(*settings, stdlib.OptionAfterConnect(func(ctx context.Context, conn *pgx.Conn) error {
		_, err := conn.Exec(ctx, `SET synchronous_commit = off`)
		return err
	}))
	setPoolSize(s.readers, postgresReaders)
	setPoolSize(s.fleeting, postgresFleeting)
	setPoolSize(s.writer, postgresWriters)
	const retrySeconds, retries = 1, 300
	locker, err := lock.NewPostgresSessionLocker(lock.WithLockTimeout(retrySeconds, retries))
	if err != nil {
		return nil, err
	}
	return goose.NewProvider(goose.DialectPostgres, s.writer, migrations.Files, goose.WithSessionLocker(locker))
}

// pendingMigrations counts those that the database lacks, and refuses one from a newer version. Unlike goose, it makes no table.
func pendingMigrations(ctx context.Context, s *Store, provider *goose.Provider) (int, error) {
	findTable := `SELECT 1 FROM sqlite_master WHERE name = $1`
	if s.Shared() {
		findTable = `SELECT 1 WHERE to_regclass($1) IS NOT NULL`
	}
	var stored int64
	made, err := Reader{s.writer}.exists(ctx, findTable, goose.DefaultTablename)
	if made {
		stored, err = Reader{s.writer}.number(ctx, `SELECT COALESCE(MAX(version_id), 0) FROM `+goose.DefaultTablename)
	}
	known := len(provider.ListSources())
	if stored > int64(known) {
		return 0, fmt.Errorf("the database has schema %d, from a newer Tollgate; this one knows up to %d. Upgrade Tollgate", stored, known)
	}
	return known - int(stored), err
}
