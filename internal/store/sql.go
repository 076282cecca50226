package store

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

// Reader runs queries, on the database or inside a Tx.
type Reader struct {
	db interface {
		QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
		ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	}
}

// NewID returns an id that sorts after those made before it.
func NewID() string { return uuid.Must(uuid.NewV7()).String() }

// row is a struct that lists pointers to its fields, in the order of its columns. The same list serves as a
// query's destinations and as an insert's arguments.
type row[T any] interface {
	*T
	fields() []any
}

// each calls scan for every row of a query.
func (r Reader) each(ctx context.Context, query string, args []any, scan func(*sql.Rows) error) error {
	if err := checkText(args); err != nil {
		return err
	}
	rows, err := r.db.QueryContext(ctx, query, args...)
	if err != nil {
		return fmt.Errorf("query: %w", err)
	}
	defer rows.Close()
	for rows.Next() {
		if err := scan(rows); err != nil {
			return fmt.Errorf("scan: %w", err)
		}
	}
	return rows.Err()
}

func all[T any, P row[T]](ctx context.Context, r Reader, query string, args ...any) ([]T, error) {
	found := []T{}
	err := r.each(ctx, query, args, func(rows *sql.Rows) error {
		found = append(found, *new(T))
		return rows.Scan(P(&found[len(found)-1]).fields()...)
	})
	return found, err
}

func one[T any, P row[T]](ctx context.Context, r Reader, query string, args ...any) (T, error) {
	found, err := all[T, P](ctx, r, query, args...)
	if err == nil && len(found) == 0 {
		err = ErrNotFound
	}
	if err != nil {
		return *new(T), err
	}
	return found[0], nil
}

// number runs a query whose answer is one integer.
func (r Reader) number(ctx context.Context, query string, args ...any) (n int64, err error) {
	err = r.each(ctx, query, args, func(rows *sql.Rows) error { return rows.Scan(&n) })
	return n, err
}

// exists reports whether a query finds any row.
func (r Reader) exists(ctx context.Context, query string, args ...any) (found bool, err error) {
	err = r.each(ctx, query+" LIMIT 1", args, func(*sql.Rows) error {
		found = true
		return nil
	})
	return found, err
}

// texts runs a query whose answer is one column of text.
func (r Reader) texts(ctx context.Context, query string, args ...any) (found []string, err error) {
	err = r.eachText(ctx, func(text string) { found = append(found, text) }, query, args...)
	return found, err
}

// eachText is texts for an answer that is too long to hold.
func (r Reader) eachText(ctx context.Context, visit func(string), query string, args ...any) error {
	var text string
	return r.each(ctx, query, args, func(rows *sql.Rows) error {
		err := rows.Scan(&text)
		if err == nil {
			visit(text)
		}
		return err
	})
}

func (tx Tx) exec(ctx context.Context, statement string, args ...any) (affected int64, err error) {
	if err := checkText(args); err != nil {
		return 0, err
	}
	result, err := tx.db.ExecContext(ctx, statement, args...)
	if err != nil {
		return 0, fmt.Errorf("exec: %w", err)
	}
	return result.RowsAffected()
}

// execOne is exec for a statement that must find its row.
func (tx Tx) execOne(ctx context.Context, statement string, args ...any) error {
	affected, err := tx.exec(ctx, statement, args...)
	if err == nil && affected == 0 {
		return ErrNotFound
	}
	return err
}

func (tx Tx) insert(ctx context.Context, table, columns string, fields []any) error {
	_, err := tx.exec(ctx, "INSERT INTO "+table+" ("+columns+") VALUES ("+placeholders(1, len(fields))+")", fields...)
	return err
}

// These keep a statement short: SQLite's driver binds numbered arguments in quadratic time.
const (
	rowsPerInsert = 16
	keysPerQuery  = 128
)

// insertAll stores many rows. onConflict is the statement's last clause, or empty.
func insertAll[T any, P row[T]](ctx context.Context, tx Tx, table, columns string, rows []T, onConflict string) error {
	// Parsing costs more than inserting, so all full chunks share one statement.
	full := len(rows) - len(rows)%rowsPerInsert
	for _, part := range [][]T{rows[:full], rows[full:]} {
		if err := insertChunks[T, P](ctx, tx, "INSERT INTO "+table+" ("+columns+") VALUES %s "+onConflict, part); err != nil {
			return fmt.Errorf("insert into %s: %w", table, err)
		}
	}
	return nil
}

func insertChunks[T any, P row[T]](ctx context.Context, tx Tx, format string, rows []T) error {
	if len(rows) == 0 {
		return nil
	}
	tuples := make([]string, min(len(rows), rowsPerInsert))
	width := len(P(&rows[0]).fields())
	for i := range tuples {
		tuples[i] = "(" + placeholders(i*width+1, width) + ")"
	}
	insert, err := tx.repeatable(ctx, fmt.Sprintf(format, strings.Join(tuples, ", ")))
	if err != nil {
		return err
	}
	defer insert.Close()
	var args []any
	for chunk := range slices.Chunk(rows, len(tuples)) {
		args = args[:0]
		for i := range chunk {
			args = append(args, P(&chunk[i]).fields()...)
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
	if sqlite, ok := tx.db.(sqliteTx); ok {
		return sqlite.PrepareContext(ctx, statement)
	}
	return unprepared{tx, statement}, nil
}

type unprepared struct {
	tx        Tx
	statement string
}

func (u unprepared) ExecContext(ctx context.Context, args ...any) (sql.Result, error) {
	return u.tx.db.ExecContext(ctx, u.statement, args...)
}

func (unprepared) Close() error { return nil }

// update writes every column of the row whose id is the first field.
func (tx Tx) update(ctx context.Context, table, columns string, fields []any) error {
	_, rest, _ := strings.Cut(columns, ",")
	return tx.execOne(ctx, "UPDATE "+table+" SET ("+rest+") = ("+placeholders(2, len(fields)-1)+") WHERE id = $1", fields...)
}

// of puts a table's name before each column.
func of(table, columns string) string {
	return table + "." + strings.Join(strings.Fields(columns), " "+table+".")
}

func placeholders(first, count int) string {
	marks := make([]string, count)
	for i := range marks {
		marks[i] = "$" + strconv.Itoa(first+i)
	}
	return strings.Join(marks, ", ")
}

// checkText refuses what Postgres cannot store, on both databases, so that it is bad input and not an outage.
func checkText(args []any) error {
	for _, arg := range args {
		var text string
		switch arg := arg.(type) {
		case string:
			text = arg
		case *string:
			text = *arg
		}
		if strings.ContainsRune(text, 0) || !utf8.ValidString(text) {
			return fault.New(fault.Invalid, "%.80q holds a NUL character, or is not UTF-8", text)
		}
	}
	return nil
}

// Page is a part of a list.
type Page struct{ Limit, Offset int }

func (p Page) clause() string { return fmt.Sprintf(" LIMIT %d OFFSET %d", p.Limit, p.Offset) }

// contains returns a pattern for LIKE … ESCAPE '!' that matches text anywhere, as text.
func contains(text string) string {
	return "%" + strings.NewReplacer("!", "!!", "%", "!%", "_", "!_").Replace(text) + "%"
}
