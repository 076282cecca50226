package auth

import (
	"context"
	"maps"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

// lastUses holds, by token id, when each token was last used.
type lastUses map[string]time.Time

// tokenUses gathers the tokens' last uses in memory, so that no request waits for the disk.
type tokenUses struct {
	saving sync.Mutex // Held for a whole save, so that a second one returns only when the first is on disk.

	mu      sync.Mutex // Guards unsaved.
	unsaved lastUses
}

func (u *tokenUses) note(tokenID string, at time.Time) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.unsaved == nil {
		u.unsaved = lastUses{}
	}
	u.unsaved[tokenID] = at
}

// take removes and returns all that is unsaved.
func (u *tokenUses) take() lastUses {
	u.mu.Lock()
	defer u.mu.Unlock()
	batch := u.unsaved
	u.unsaved = nil
	return batch
}

// putBack undoes take. A use that was noted in between is the later one, so it wins.
func (u *tokenUses) putBack(batch lastUses) {
	u.mu.Lock()
	defer u.mu.Unlock()
	maps.Copy(batch, u.unsaved)
	u.unsaved = batch
}

// SaveUses writes when each token was last used. What cannot be written is kept for the next call.
func (a *Authenticator) SaveUses(ctx context.Context) error {
	a.uses.saving.Lock()
	defer a.uses.saving.Unlock()

	batch := a.uses.take()
	if len(batch) == 0 {
		return nil
	}
	err := a.Store.WriteQuietly(ctx, func(tx store.Tx) error { return batch.save(ctx, tx) })
	if err != nil {
		a.uses.putBack(batch)
	}
	return err
}

// save writes the tokens that were used in the same second together.
func (uses lastUses) save(ctx context.Context, tx store.Tx) error {
	bySecond := map[int64][]string{}
	for tokenID, at := range uses {
		bySecond[at.Unix()] = append(bySecond[at.Unix()], tokenID)
	}
	for second, tokenIDs := range bySecond {
		if err := tx.TouchTokens(ctx, tokenIDs, time.Unix(second, 0)); err != nil {
			return err
		}
	}
	return nil
}
