package store

import (
	"context"
	"iter"
	"maps"
	"slices"
	"time"
)

// This file keeps the hashes that stand for erased people, and stops late writes from naming them again.

// erasure is one hash, with when it was stored.
type erasure struct {
	hash string
	at   time.Time
}

func (e *erasure) columns() columns { return columns{{"hash", &e.hash}, {"at", millis{&e.at}}} }

// AddErasures notes that what these hashes stand for was erased at a time. No hash may be given twice.
func (tx Tx) AddErasures(ctx context.Context, at time.Time, hashes ...string) error {
	rows := make([]erasure, len(hashes))
	for i, hash := range hashes {
		rows[i] = erasure{hash: hash, at: at}
	}
	return insertAll(ctx, tx.uncached(), "erasures", rows, `ON CONFLICT (hash) DO UPDATE SET at = excluded.at`)
}

// ErasedAt returns when what a hash stands for was last erased, or the zero time.
func (r Reader) ErasedAt(ctx context.Context, hash string) (time.Time, error) {
	return r.often().moment(ctx, `SELECT at FROM erasures WHERE hash = $1`, hash)
}

// LastErasure returns when anyone was last erased, or the zero time.
func (r Reader) LastErasure(ctx context.Context) (time.Time, error) {
	return r.often().moment(ctx, `SELECT MAX(at) FROM erasures`)
}

// erasureLag covers a call that ends after its caller was erased, and replicas whose clocks differ.
const erasureLag = 10 * time.Minute

// ErasedIDs returns those of some accounts' ids whose people have been erased since a time, or shortly before it.
func (tx Tx) ErasedIDs(ctx context.Context, since time.Time, ids iter.Seq[string]) (map[string]bool, error) {
	return tx.erasedAmong(ctx, since.Add(-erasureLag), "id", ids)
}

// ErasedEmails is ErasedIDs for the emails of people who have had an account.
func (tx Tx) ErasedEmails(ctx context.Context, since time.Time, emails iter.Seq[string]) (map[string]bool, error) {
	return tx.erasedAmong(ctx, since.Add(-erasureLag), "email", emails)
}

// erasedAmong returns the names that no account has in a column. Mostly nobody has been erased since the time, and
// then it looks at none.
func (tx Tx) erasedAmong(
	ctx context.Context, since time.Time, column string, names iter.Seq[string],
) (map[string]bool, error) {
	last, err := tx.LastErasure(ctx)
	if err != nil || last.IsZero() || last.Before(since) {
		return nil, err
	}
	erased := map[string]bool{}
	for name := range names {
		erased[name] = true
	}
	delete(erased, "")
	for chunk := range slices.Chunk(slices.Collect(maps.Keys(erased)), keysPerQuery) {
		args := asArgs(chunk)
		query := `SELECT ` + column + ` FROM accounts WHERE ` + column + ` IN (` + placeholders(1, len(chunk)) + `)`
		if err := tx.eachText(ctx, func(name string) { delete(erased, name) }, query, args...); err != nil {
			return nil, err
		}
	}
	return erased, nil
}

// NamesOf yields one text of each item, for ErasedIDs and ErasedEmails.
func NamesOf[T any](items []T, name func(*T) string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for i := range items {
			if !yield(name(&items[i])) {
				return
			}
		}
	}
}
