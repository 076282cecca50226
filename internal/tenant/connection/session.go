package connection

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// SessionLife is the longest that a browser stays signed in.
	SessionLife       = 7 * 24 * time.Hour
	sessionsPerPerson = 20
)

// StartSession keeps the credential behind a browser's session, and returns the secret for its cookie. An API key is a grant that never expires.
func (k *Keeper) StartSession(ctx context.Context, accountID string, grant oauthclient.Grant) (secret string, _ error) {
	secret, now := keyring.NewSecret(""), k.Now()
	session := store.Grant{ID: auth.Hash(secret), AccountID: accountID, CreatedAt: now, ExpiresAt: now.Add(SessionLife)}
	session.Sealed = k.seal(session.ID, grant)
	return secret, k.Store.WriteQuietly(ctx, func(tx store.Tx) error {
		return cmp.Or(tx.AddGrant(ctx, session), tx.PruneGrants(ctx, now, accountID, sessionsPerPerson))
	})
}

// SessionCredential is Token for a cookie's secret. The credential has still to pass the gate.
func (k *Keeper) SessionCredential(ctx context.Context, secret, rejected string) (string, error) {
	session, err := k.Store.Grant(ctx, auth.Hash(secret))
	if errors.Is(err, store.ErrNotFound) || err == nil && !k.Now().Before(session.ExpiresAt) {
		return "", oauthclient.ErrGrantEnded
	} else if err != nil {
		return "", err
	}
	return k.Token(ctx, session.ID, rejected)
}

// EndSession makes a cookie worthless.
func (k *Keeper) EndSession(ctx context.Context, secret string) error {
	return k.Store.WriteQuietly(ctx, func(tx store.Tx) error { return tx.DeleteGrant(ctx, auth.Hash(secret)) })
}
