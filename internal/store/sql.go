package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/tollgate-mcp/tollgate/internal/fault"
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

func placeholders(first, count int) string {
	marks := make([]string, count)
	for i := range marks {
		marks[i] = fmt.Sprintf("$%d", first+i)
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

// millis stores a time as Unix milliseconds, and the zero time as NULL.
type millis struct{ time *time.Time }

func (m millis) Value() (driver.Value, error) {
	if m.time.IsZero() {
		return nil, nil
	}
	return m.time.UnixMilli(), nil
}

func (m millis) Scan(src any) error {
	var stored sql.NullInt64
	err := stored.Scan(src)
	if *m.time = (time.Time{}); stored.Valid {
		*m.time = time.UnixMilli(stored.Int64).UTC()
	}
	return err
}

// orNull stores the empty string as NULL, as a foreign key to nothing needs.
type orNull struct{ text *string }

func (o orNull) Value() (driver.Value, error) {
	if *o.text == "" {
		return nil, nil
	}
	return *o.text, nil
}

func (o orNull) Scan(src any) error {
	var stored sql.NullString
	err := stored.Scan(src)
	*o.text = stored.String
	return err
}
