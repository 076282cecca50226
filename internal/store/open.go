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

	sqliteReaders       = 4
	postgresConnections = 10
	connectTimeout      = 5 * time.Second
)

// Open opens and migrates the Postgres database at databaseURL or, if that is empty, the SQLite file in dataDir.
func Open(ctx context.Context, databaseURL, dataDir string) (*Store, error) {
	if databaseURL != "" {
		return openPostgres(ctx, databaseURL)
	}
	return openSQLite(ctx, filepath.Join(dataDir, SQLiteFile))
}

func openSQLite(ctx context.Context, path string) (*Store, error) {
	owner, err := claimFile(path)
	if err != nil {
		return nil, err
	}
	// sql.Open fails only for an unknown driver.
	writer, _ := sql.Open("sqlite", sqliteDSN(path, "_txlock=immediate&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)"))
	readers, _ := sql.Open("sqlite", sqliteDSN(path, "_pragma=query_only(true)"))
	setPoolSize(writer, 1)
	setPoolSize(readers, sqliteReaders)
	s := &Store{Reader: Reader{readers}, readers: readers, writer: writer}
	s.close = func() error { return errors.Join(readers.Close(), writer.Close(), owner.Unlock()) }
	if err := migrate(ctx, goose.DialectSQLite3, writer); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), s.Close())
	}
	return s, nil
}

// claimFile makes this process the file's only user, which is what lets the epoch live in memory.
func claimFile(path string) (*flock.Flock, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, fmt.Errorf("data_dir: %w", err)
	}
	owner := flock.New(path + ".lock")
	if locked, err := owner.TryLock(); err != nil {
		return nil, fmt.Errorf("data_dir: %w", err)
	} else if !locked {
		return nil, fmt.Errorf("%s is in use by another Tollgate. Give each its own data_dir, or set database_url to share Postgres", path)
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

func openPostgres(ctx context.Context, databaseURL string) (*Store, error) {
	settings, err := pgx.ParseConfig(databaseURL)
	if err != nil {
		// pgx quotes the URL in its error, and may miss a password in a malformed one.
		return nil, errors.New("database_url is not a valid Postgres URL")
	}
	if settings.ConnectTimeout == 0 {
		settings.ConnectTimeout = connectTimeout
	}
	// Writers queue on one lock, so they get a pool of their own and never starve a request's reads.
	readers, writer := stdlib.OpenDB(*settings), stdlib.OpenDB(*settings)
	setPoolSize(readers, postgresConnections)
	setPoolSize(writer, 2)
	s := &Store{Reader: Reader{readers}, readers: readers, writer: writer}
	s.epochs.read = s.changeCounter
	s.close = func() error { return errors.Join(readers.Close(), writer.Close()) }
	const retrySeconds, retries = 1, 300
	locker, err := lock.NewPostgresSessionLocker(lock.WithLockTimeout(retrySeconds, retries))
	if err == nil {
		err = migrate(ctx, goose.DialectPostgres, writer, goose.WithSessionLocker(locker))
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("database_url: %w", err), s.Close())
	}
	return s, nil
}

func migrate(ctx context.Context, dialect goose.Dialect, db *sql.DB, options ...goose.ProviderOption) error {
	provider, err := goose.NewProvider(dialect, db, migrations.Files, options...)
	if err != nil {
		return err
	}
	stored, err := provider.GetDBVersion(ctx)
	if err != nil {
		return err
	}
	sources := provider.ListSources()
	if known := sources[len(sources)-1].Version; stored > known {
		return fmt.Errorf("the database has schema %d, from a newer Tollgate; this one knows up to %d. Upgrade Tollgate", stored, known)
	}
	_, err = provider.Up(ctx)
	return err
}
