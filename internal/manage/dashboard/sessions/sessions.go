// Package sessions keeps the credential behind each browser that is signed in to the dashboard.
// The browser's cookie holds only a secret that finds it.
package sessions

import (
	"context"
	"errors"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthvault"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// Life is the longest that a browser stays signed in.
	Life = 7 * 24 * time.Hour
	// perPerson is how many browsers one person can be signed in with. The oldest makes way.
	perPerson = 20
)

// Keeper starts, reads and ends dashboard sessions.
type Keeper struct {
	Store *store.Store
	Vault *oauthvault.Vault
	Now   func() time.Time
}

// Start returns the secret for a new session's cookie. An API key is kept as an authorization that never expires.
func (k *Keeper) Start(ctx context.Context, accountID string, behind oauthclient.Authorization) (string, error) {
	secret := keyring.NewSecret("")
	id := auth.Hash(secret)
	now := k.Now()
	session := store.Authorization{
		ID:        id,
		AccountID: accountID,
		Sealed:    k.Vault.Seal(id, behind),
		CreatedAt: now,
		ExpiresAt: now.Add(Life),
	}
	return secret, k.Store.WriteQuietly(ctx, func(tx store.Tx) error {
		if err := tx.AddAuthorization(ctx, session); err != nil {
			return err
		}
		return tx.PruneAuthorizations(ctx, now, accountID, perPerson)
	})
}

// Credential returns the key or access token behind a cookie's secret, renewed if it is the rejected one.
// It has still to pass the gate. oauthclient.ErrAuthorizationEnded means that the session is over.
func (k *Keeper) Credential(ctx context.Context, secret, rejected string) (string, error) {
	session, err := k.Store.Authorization(ctx, auth.Hash(secret))
	switch {
	case errors.Is(err, store.ErrNotFound):
		return "", oauthclient.ErrAuthorizationEnded
	case err != nil:
		return "", err
	case !k.Now().Before(session.ExpiresAt):
		return "", oauthclient.ErrAuthorizationEnded
	}
	return k.Vault.Token(ctx, session.ID, rejected)
}

// End makes a cookie worthless.
func (k *Keeper) End(ctx context.Context, secret string) error {
	return k.Store.WriteQuietly(ctx, func(tx store.Tx) error {
		return tx.DeleteAuthorization(ctx, auth.Hash(secret))
	})
}
