package store

import (
	"context"
	"time"
)

// Token is an mwt_ token, less its secret.
type Token struct {
	ID          string
	WorkspaceID string
	// HolderID is the person whom the token acts for, or empty.
	HolderID string
	Name     string
	// Hash is the hex SHA-256 of the secret, and Prefix the secret's first characters.
	Hash       string
	Prefix     string
	CreatedAt  time.Time
	ExpiresAt  time.Time
	RevokedAt  time.Time
	LastUsedAt time.Time
}

const tokenColumns = `id, workspace_id, holder_id, name, hash, prefix, created_at, expires_at, revoked_at, last_used_at`

func (t *Token) fields() []any {
	return []any{
		&t.ID, &t.WorkspaceID, orNull{&t.HolderID}, &t.Name, &t.Hash, &t.Prefix,
		millis{&t.CreatedAt}, millis{&t.ExpiresAt}, millis{&t.RevokedAt}, millis{&t.LastUsedAt},
	}
}

// Expired reports whether the token's time has run out.
func (t *Token) Expired(now time.Time) bool { return !t.ExpiresAt.IsZero() && !now.Before(t.ExpiresAt) }

// Active reports whether the token is neither revoked nor expired.
func (t *Token) Active(now time.Time) bool { return t.RevokedAt.IsZero() && !t.Expired(now) }

// TokenByHash finds a token, active or not.
func (r Reader) TokenByHash(ctx context.Context, hash string) (Token, error) {
	return one[Token](ctx, r, `SELECT `+tokenColumns+` FROM tokens WHERE hash = $1`, hash)
}

// Tokens lists a workspace's tokens, oldest first.
func (r Reader) Tokens(ctx context.Context, workspaceID string) ([]Token, error) {
	return all[Token](ctx, r, `SELECT `+tokenColumns+` FROM tokens WHERE workspace_id = $1 ORDER BY id`, workspaceID)
}

// AddToken stores a new token.
func (tx Tx) AddToken(ctx context.Context, t Token) error {
	return tx.insert(ctx, "tokens", tokenColumns, t.fields())
}

// RevokeToken ends a token. One that was revoked before keeps its date.
func (tx Tx) RevokeToken(ctx context.Context, workspaceID, id string, now time.Time) error {
	return tx.execOne(ctx, `UPDATE tokens SET revoked_at = COALESCE(revoked_at, $3) WHERE workspace_id = $1 AND id = $2`,
		workspaceID, id, millis{&now})
}

// TouchToken moves a token's last use forward, never back.
func (tx Tx) TouchToken(ctx context.Context, id string, at time.Time) error {
	_, err := tx.exec(ctx, `UPDATE tokens SET last_used_at = $2 WHERE id = $1 AND (last_used_at IS NULL OR last_used_at < $2)`, id, millis{&at})
	return err
}
