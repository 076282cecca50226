package auth

import (
	"context"
	"errors"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth/toolrules"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// heldToken is a cached token with its holder.
type heldToken struct {
	caller Caller
	// notedAt is the Unix second of the last use that was noted, so that a busy token takes the lock once a second.
	notedAt atomic.Int64
}

func (a *Authenticator) loadToken(ctx context.Context, hash digest) (*heldToken, error) {
	token, err := a.Store.TokenByHash(ctx, hash.hex())
	if err != nil {
		return nil, err
	}
	caller, err := a.delegate(ctx, Caller{Key: "token:" + token.ID, Token: &token, Rules: toolrules.New(token.Rules)}, token.PersonID)
	return &heldToken{caller: caller}, err
}

func (a *Authenticator) identifyToken(ctx context.Context, at store.Epoch, secret string) (Caller, error) {
	held, err := a.tokens.Get(ctx, at, digestOf(secret))
	if errors.Is(err, store.ErrNotFound) {
		return Caller{}, refusal("The token is not known")
	} else if err != nil {
		return Caller{}, err
	}
	token, now := held.caller.Token, a.Now()
	switch {
	case !token.RevokedAt.IsZero():
		return Caller{}, refusal("The token was revoked")
	case token.Expired(now):
		return Caller{}, refusal("The token has expired")
	}
	if held.notedAt.Swap(now.Unix()) != now.Unix() {
		a.uses.note(token.ID, now)
	}
	return held.caller, nil
}

// tokenUses gathers last uses in memory, so that no request waits for the disk.
type tokenUses struct {
	saving sync.Mutex // Held for a whole save, so that a second one returns only when the first is on disk.

	mu      sync.Mutex // Guards unsaved.
	unsaved map[string]time.Time
}

func (u *tokenUses) note(tokenID string, at time.Time) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.unsaved == nil {
		u.unsaved = map[string]time.Time{}
	}
	u.unsaved[tokenID] = at
}

// SaveUses writes the tokens' last uses. What cannot be written stays for the next time.
func (a *Authenticator) SaveUses(ctx context.Context) error {
	u := &a.uses
	u.saving.Lock()
	defer u.saving.Unlock()
	u.mu.Lock()
	batch := u.unsaved
	u.unsaved = nil
	u.mu.Unlock()
	if len(batch) == 0 {
		return nil
	}
	err := a.Store.WriteQuietly(ctx, func(tx store.Tx) error {
		bySecond := map[int64][]string{}
		for id, at := range batch {
			bySecond[at.Unix()] = append(bySecond[at.Unix()], id)
		}
		for second, ids := range bySecond {
			if err := tx.TouchTokens(ctx, ids, time.Unix(second, 0)); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		u.mu.Lock()
		defer u.mu.Unlock()
		maps.Copy(batch, u.unsaved)
		u.unsaved = batch
	}
	return err
}
