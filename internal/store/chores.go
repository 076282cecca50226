package store

import (
	"context"
	"errors"
	"time"
)

// Chore is work that one replica does for all.
type Chore struct {
	Name string
	// DueAt is when it is next to be done. Zero means at once.
	DueAt time.Time
	// Failures counts the times that it has failed in a row.
	Failures int64
	// Memo is what the chore wants to remember.
	Memo string
}

func (c *Chore) columns() columns {
	return columns{
		{"name", &c.Name},
		{"due_at", millis{&c.DueAt}},
		{"failures", &c.Failures},
		{"memo", &c.Memo},
	}
}

// Chore returns the chore with this name. One that was never stored has nothing else.
func (r Reader) Chore(ctx context.Context, name string) (Chore, error) {
	found, err := one[Chore](ctx, r, `SELECT `+new(Chore).columns().names()+` FROM chores WHERE name = $1`, name)
	if errors.Is(err, ErrNotFound) {
		return Chore{Name: name}, nil
	}
	return found, err
}

// PutChore stores a chore.
func (tx Tx) PutChore(ctx context.Context, c Chore) error {
	return insertAll(ctx, tx.uncached(), "chores", []Chore{c},
		`ON CONFLICT (name) DO UPDATE SET due_at = excluded.due_at, failures = excluded.failures, memo = excluded.memo`)
}
