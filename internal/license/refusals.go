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

// Refusals is who was turned away lately, for the admin to look at. They wait in memory until Save.
type Refusals struct {
	Store *store.Store
	Now   func() time.Time

	saving  sync.Mutex // Held for a whole Save, so that a second one returns only when the first is on disk.
	mu      sync.Mutex // Guards unsaved.
	unsaved map[string]store.Refusal
}

// Note records a refusal.
func (r *Refusals) Note(email, reason, resource string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.unsaved == nil {
		r.unsaved = map[string]store.Refusal{}
	}
	if earlier, known := r.unsaved[email]; known || len(r.unsaved) < keptRefusals {
		r.unsaved[email] = store.Refusal{Email: email, Domain: emailaddr.Domain(email), Reason: reason, Resource: resource, Times: earlier.Times + 1, At: r.Now()}
	}
}

// Save writes what was noted. If it cannot, those are lost: the people will be noted again when they next try.
func (r *Refusals) Save(ctx context.Context) error {
	r.saving.Lock()
	defer r.saving.Unlock()
	r.mu.Lock()
	batch := slices.Collect(maps.Values(r.unsaved))
	r.unsaved = nil
	r.mu.Unlock()
	if len(batch) == 0 {
		return nil
	}
	return r.Store.WriteQuietly(ctx, func(tx store.Tx) error { return tx.AddRefusals(ctx, batch, keptRefusals) })
}
