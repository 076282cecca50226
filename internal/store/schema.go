package store

import (
	"context"
	"fmt"
	"io/fs"
	"time"

	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/database"
	"github.com/pressly/goose/v3/lock"

	"github.com/tollgate-mcp/tollgate/migrations"
)

// migrationWait is how long a replica waits for another one to finish a migration.
const migrationWait = 5 * time.Minute

// migrationFiles is in order, so that the file at index n takes a schema from version n to the next.
// Glob fails only for a bad pattern.
var migrationFiles, _ = fs.Glob(migrations.Files, "*.sql")

// schemaVersion counts the migrations that have run, and refuses a database from a newer version.
// Unlike goose, it makes no table.
func (s *Store) schemaVersion(ctx context.Context, r Reader) (int, error) {
	made, err := s.hasVersionTable(ctx, r)
	if err != nil || !made {
		return 0, err
	}
	stored, err := r.number(ctx, `SELECT COALESCE(MAX(version_id), 0) FROM `+goose.DefaultTablename)
	if known := len(migrationFiles); stored > int64(known) {
		const newer = "the database has schema %d, from a newer Tollgate; this one knows up to %d. Upgrade Tollgate"
		return 0, fmt.Errorf(newer, stored, known)
	}
	return int(stored), err
}

func (s *Store) hasVersionTable(ctx context.Context, r Reader) (bool, error) {
	if !s.Shared() {
		return r.exists(ctx, `SELECT 1 FROM sqlite_master WHERE name = $1`, goose.DefaultTablename)
	}
	// to_regclass answers from a cache, which may miss a table that was made while this transaction waited.
	return r.exists(ctx, `SELECT 1 FROM pg_tables WHERE tablename = $1 AND schemaname = ANY (current_schemas(false))`,
		goose.DefaultTablename)
}

func (s *Store) migrateSQLite(ctx context.Context) error {
	if _, err := s.schemaVersion(ctx, Reader{s.writer}); err != nil {
		return err
	}
	provider, err := goose.NewProvider(goose.DialectSQLite3, s.writer, migrations.Files)
	if err != nil {
		return err
	}
	_, err = provider.Up(ctx)
	return err
}

// migratePostgres keeps goose's table and lock id, but takes the lock anew in each migration's transaction.
// goose's own lock belongs to a session, so it outlives a replica that vanishes, and a pooler hands it to others.
func (s *Store) migratePostgres(ctx context.Context) error {
	version, err := s.schemaVersion(ctx, s.Reader)
	for err == nil && version < len(migrationFiles) {
		version, err = s.migrateOnce(ctx)
	}
	return err
}

// migrateOnce runs the next migration, if another replica has left one, and returns the version after that.
func (s *Store) migrateOnce(ctx context.Context) (int, error) {
	sqlTx, err := s.postgres.beginInTurn(ctx, s.writer, turn{
		statement: fmt.Sprintf(`SELECT pg_advisory_xact_lock(%d)`, lock.DefaultLockID),
		giveUp:    time.Now().Add(migrationWait),
	})
	if err != nil {
		return 0, fmt.Errorf("wait for another replica's migration: %w", err)
	}
	defer func() { _ = sqlTx.Rollback() }() // It fails harmlessly after a commit.

	if err := s.ensureVersionTable(ctx, sqlTx); err != nil {
		return 0, err
	}
	version, err := s.schemaVersion(ctx, Reader{sqlTx})
	if err != nil || version == len(migrationFiles) {
		return version, err
	}

	script, err := migrations.Files.ReadFile(migrationFiles[version])
	if err != nil {
		return 0, err
	}
	if _, err := sqlTx.ExecContext(ctx, string(script)); err != nil {
		return 0, fmt.Errorf("migration %s: %w", migrationFiles[version], err)
	}
	if err := recordVersion(ctx, sqlTx, version+1); err != nil {
		return 0, err
	}
	return version + 1, sqlTx.Commit()
}

// postgresVersions is goose's record of the migrations that have run. NewStore fails only for an unknown dialect.
var postgresVersions, _ = database.NewStore(database.DialectPostgres, goose.DefaultTablename)

func (s *Store) ensureVersionTable(ctx context.Context, tx database.DBTxConn) error {
	made, err := s.hasVersionTable(ctx, Reader{tx})
	if err != nil || made {
		return err
	}
	if err := postgresVersions.CreateVersionTable(ctx, tx); err != nil {
		return err
	}
	return recordVersion(ctx, tx, 0)
}

func recordVersion(ctx context.Context, tx database.DBTxConn, version int) error {
	return postgresVersions.Insert(ctx, tx, database.InsertRequest{Version: int64(version)})
}
