package license

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// keptRefusals bounds the list, in memory and in the store. Anyone who can sign up at the issuer can get on it.
const keptRefusals = 1000

// Refusals records who was turned away lately, for an administrator to look at.
// They wait in memory until Save, so that a refusal costs no write.
type Refusals struct {
	Store *store.Store
	Now   func() time.Time

	saving sync.Mutex // Held for a whole Save, so that a second one returns only when the first is on disk.

	mu sync.Mutex // Guards unsaved.
	// unsaved is by email.
	unsaved map[string]store.Refusal
}

// Note records a refusal. Of one person's refusals it keeps the last, and a count.
func (r *Refusals) Note(email, reason, resource string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	earlier, known := r.unsaved[email]
	if !known && len(r.unsaved) >= keptRefusals {
		return
	}
	if r.unsaved == nil {
		r.unsaved = map[string]store.Refusal{}
	}
	r.unsaved[email] = store.Refusal{
		Email:    email,
		Domain:   emailaddr.Domain(email),
		Reason:   reason,
		Resource: resource,
		Times:    earlier.Times + 1,
		At:       r.Now(),
	}
}

// Save writes what was noted. If it cannot, those are lost: the people will be noted again when they next try.
func (r *Refusals) Save(ctx context.Context) error {
	r.saving.Lock()
	defer r.saving.Unlock()
	batch := r.take()
	if len(batch) == 0 {
		return nil
	}
	return r.Store.WriteQuietly(ctx, func(tx store.Tx) error { return tx.AddRefusals(ctx, batch, keptRefusals) })
}

// take removes and returns all that is unsaved.
func (r *Refusals) take() []store.Refusal {
	r.mu.Lock()
	defer r.mu.Unlock()
	batch := slices.Collect(maps.Values(r.unsaved))
	r.unsaved = nil
	return batch
}
