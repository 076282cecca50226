package store

import (
	"context"
	"database/sql"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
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

// all returns every row of a query. With none it returns an empty list, not nil.
func all[T any, P row[T]](ctx context.Context, r Reader, query string, args ...any) ([]T, error) {
	found := []T{}
	var fields []any
	err := r.each(ctx, query, args, func(rows *sql.Rows) error {
		var blank T
		found = append(found, blank)
		next := P(&found[len(found)-1]).columns()
		fields = next.appendFields(slices.Grow(fields[:0], len(next)))
		return rows.Scan(fields...)
	})
	return found, err
}

// one returns the first row of a query, or ErrNotFound.
func one[T any, P row[T]](ctx context.Context, r Reader, query string, args ...any) (T, error) {
	var none T
	found, err := all[T, P](ctx, r, query, args...)
	if err != nil {
		return none, err
	}
	if len(found) == 0 {
		return none, ErrNotFound
	}
	return found[0], nil
}

// number runs a query whose answer is one integer.
func (r Reader) number(ctx context.Context, query string, args ...any) (n int64, err error) {
	err = r.each(ctx, query, args, func(rows *sql.Rows) error { return rows.Scan(&n) })
	return n, err
}

// moment runs a query whose answer is one time. With no row, that is zero.
func (r Reader) moment(ctx context.Context, query string, args ...any) (t time.Time, err error) {
	err = r.each(ctx, query, args, func(rows *sql.Rows) error { return rows.Scan(millis{&t}) })
	return t, err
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

// These keep a statement short: SQLite's driver binds numbered arguments in quadratic time.
const (
	rowsPerInsert = 16
	keysPerQuery  = 128
)

// asArgs turns texts into a statement's arguments.
func asArgs(texts []string) []any {
	args := make([]any, len(texts))
	for i, text := range texts {
		args[i] = text
	}
	return args
}

// placeholders returns so many numbered marks, such as "$2, $3, $4".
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

// Page is a part of a list: at most Limit items, after the first Offset.
type Page struct{ Limit, Offset int }

// clause returns the end of a query that asks for the page.
func (p Page) clause() string { return fmt.Sprintf(" LIMIT %d OFFSET %d", p.Limit, p.Offset) }

// Part is a part of a list that can also be had whole. Its zero value is all of the list, oldest first.
type Part struct {
	// Page has the Limit zero for no limit.
	Page
	NewestFirst bool
}

// clause returns the end of a query that asks for the part, in the order of a column of ids.
func (p Part) clause(ids string) string {
	if p.NewestFirst {
		ids += " DESC"
	}
	if p.Limit == 0 {
		p.Limit = math.MaxInt32 // SQLite has no OFFSET without a LIMIT.
	}
	return " ORDER BY " + ids + p.Page.clause()
}

// contains returns a pattern for LIKE … ESCAPE '!' that finds text anywhere. A % or _ in text matches only itself.
func contains(text string) string {
	return "%" + strings.NewReplacer("!", "!!", "%", "!%", "_", "!_").Replace(text) + "%"
}
