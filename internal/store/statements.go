package store

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strings"
)

// exec runs a statement, and returns how many rows it changed.
func (tx Tx) exec(ctx context.Context, statement string, args ...any) (affected int64, err error) {
	if err := checkText(args); err != nil {
		return 0, err
	}
	result, err := tx.writing().db.ExecContext(ctx, statement, args...)
	if err != nil {
		return 0, fmt.Errorf("exec: %w", err)
	}
	return result.RowsAffected()
}

// execOne is exec for a statement that must find its row. It returns ErrNotFound if it does not.
func (tx Tx) execOne(ctx context.Context, statement string, args ...any) error {
	affected, err := tx.exec(ctx, statement, args...)
	if err == nil && affected == 0 {
		return ErrNotFound
	}
	return err
}

// insert stores one new row.
func (tx Tx) insert(ctx context.Context, table string, row columns) error {
	_, err := tx.exec(ctx, insertStatement(table, row), row.fields()...)
	return err
}

// insertStatement returns an INSERT whose arguments are the row's fields.
func insertStatement(table string, row columns) string {
	return "INSERT INTO " + table + " (" + row.names() + ") VALUES (" + placeholders(1, len(row)) + ")"
}

// update writes every column of a row. The first column must be its id.
func (tx Tx) update(ctx context.Context, table string, row columns) error {
	rest := row[1:]
	statement := "UPDATE " + table + " SET (" + rest.names() + ") = (" + placeholders(2, len(rest)) + ") WHERE id = $1"
	return tx.execOne(ctx, statement, row.fields()...)
}

// insertAll stores many rows. onConflict is the statement's last clause, or empty.
func insertAll[T any, P row[T]](ctx context.Context, tx Tx, table string, rows []T, onConflict string) error {
	// Parsing costs more than inserting, so all full chunks share one statement. The rows left over get a second.
	full := len(rows) - len(rows)%rowsPerInsert
	for _, part := range [][]T{rows[:full], rows[full:]} {
		if err := insertChunks[T, P](ctx, tx, table, part, onConflict); err != nil {
			return fmt.Errorf("insert into %s: %w", table, err)
		}
	}
	return nil
}

// insertChunks runs one statement for each chunk of rows. There must be a whole number of chunks, or less than one.
func insertChunks[T any, P row[T]](ctx context.Context, tx Tx, table string, rows []T, onConflict string) error {
	if len(rows) == 0 {
		return nil
	}
	shape := P(&rows[0]).columns()
	tuples := make([]string, min(len(rows), rowsPerInsert))
	for i := range tuples {
		tuples[i] = "(" + placeholders(i*len(shape)+1, len(shape)) + ")"
	}
	values := strings.Join(tuples, ", ")
	insert, err := tx.repeatable(ctx, "INSERT INTO "+table+" ("+shape.names()+") VALUES "+values+" "+onConflict)
	if err != nil {
		return err
	}
	defer insert.Close()

	var args []any
	for chunk := range slices.Chunk(rows, len(tuples)) {
		args = args[:0]
		for i := range chunk {
			args = P(&chunk[i]).columns().appendFields(args)
		}
		if err := checkText(args); err != nil {
			return err
		}
		if _, err := insert.ExecContext(ctx, args...); err != nil {
			return err
		}
	}
	return nil
}

// repeated is a statement that runs many times.
type repeated interface {
	ExecContext(ctx context.Context, args ...any) (sql.Result, error)
	Close() error
}

// repeatable prepares a statement on SQLite. On Postgres that is left to pgx, which does so only where no pooler
// could pass the statement on to another client.
func (tx Tx) repeatable(ctx context.Context, statement string) (repeated, error) {
	if sqlite, ok := tx.writing().db.(sqliteTx); ok {
		return sqlite.PrepareContext(ctx, statement)
	}
	return unprepared{tx: tx, statement: statement}, nil
}

// unprepared is a repeated statement whose text is given to the driver each time.
type unprepared struct {
	tx        Tx
	statement string
}

func (u unprepared) ExecContext(ctx context.Context, args ...any) (sql.Result, error) {
	return u.tx.db.ExecContext(ctx, u.statement, args...)
}

func (unprepared) Close() error { return nil }
