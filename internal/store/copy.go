package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/jackc/pgx/v5"
	"github.com/pressly/goose/v3"
)

// Backup writes the SQLite store in dataDir, as it is at one moment, to a new file. A server may be using it meanwhile.
func Backup(ctx context.Context, dataDir, to string) error {
	from := filepath.Join(dataDir, SQLiteFile)
	if _, err := os.Stat(from); err != nil {
		return fmt.Errorf("there is no store to back up: %w", err)
	}
	if _, err := os.Lstat(to); err == nil {
		return fmt.Errorf("%s exists already. Name a new file", to)
	}
	// The copy gets its name only once it is whole.
	draft, err := os.CreateTemp(filepath.Dir(to), filepath.Base(to)+".*.partial")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())

	db, _ := sql.Open("sqlite", sqliteDSN(from, "mode=ro")) // It fails only for an unknown driver.
	_, err = db.ExecContext(ctx, `VACUUM INTO $1`, draft.Name())
	// Both files are closed whether or not the copy worked.
	if err := errors.Join(err, db.Close(), draft.Sync(), draft.Close()); err != nil {
		return fmt.Errorf("copy %s: %w", from, err)
	}
	return os.Rename(draft.Name(), to)
}

// Copied is how many rows of a table were copied.
type Copied struct {
	Table string
	Rows  int64
}

// CopyTo puts all that this SQLite store holds into an unused Postgres one: everything, or on an error nothing.
func (s *Store) CopyTo(ctx context.Context, target *Store) (copied []Copied, _ error) {
	// A table is made after those that it refers to, so this order satisfies the foreign keys.
	tables, err := s.texts(ctx, `SELECT name FROM sqlite_master
		WHERE type = 'table' AND name NOT IN ('changes', $1) AND name NOT LIKE 'sqlite%' ORDER BY rowid`,
		goose.DefaultTablename)
	if err != nil {
		return nil, err
	}
	conn, err := target.postgres.main.connect(ctx)
	if err != nil {
		return nil, err
	}
	defer hangUp(conn)

	err = pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, target.postgres.limitSilence()+`UPDATE changes SET counter = counter + 1`); err != nil {
			return err
		}
		for _, table := range tables {
			rows, err := s.copyTable(ctx, tx, table)
			if err != nil {
				return fmt.Errorf("table %s: %w", table, err)
			}
			copied = append(copied, Copied{Table: table, Rows: rows})
		}
		return nil
	})
	return copied, err
}

// copyTable copies one table's rows, and counts them. It refuses a target that has rows already.
func (s *Store) copyTable(ctx context.Context, to pgx.Tx, table string) (int64, error) {
	var used bool
	if err := to.QueryRow(ctx, `SELECT EXISTS (SELECT 1 FROM `+table+`)`).Scan(&used); err != nil {
		return 0, err
	}
	if used {
		return 0, errors.New("the Postgres database has rows there already. Give an empty one, on which no Tollgate has run")
	}

	//nolint:sqlclosecheck // It is deferred below, which the closure hides from the linter.
	rows, err := s.readers.QueryContext(ctx, `SELECT * FROM `+table)
	if err != nil {
		return 0, err
	}
	defer rows.Close()
	columns, err := rows.ColumnTypes()
	if err != nil {
		return 0, err
	}

	// SQLite keeps a boolean as a number, so each value is read as the type that its column declares.
	names := make([]string, len(columns))
	values := make([]any, len(columns))
	for i, column := range columns {
		names[i] = column.Name()
		switch column.DatabaseTypeName() {
		case "BOOLEAN":
			values[i] = new(*bool)
		case "TEXT":
			values[i] = new(*string)
		default:
			values[i] = new(*int64)
		}
	}
	return to.CopyFrom(ctx, pgx.Identifier{table}, names, pgx.CopyFromFunc(func() ([]any, error) {
		if !rows.Next() {
			return nil, rows.Err()
		}
		return values, rows.Scan(values...)
	}))
}
