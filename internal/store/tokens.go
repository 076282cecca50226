package store

import (
	"context"
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
)

// Token is an mwt_ token, less its secret.
type Token struct {
	ID          string
	WorkspaceID string
	// PersonID is the person whom the token acts for, or empty.
	PersonID string
	// ParentID is the token that minted this one, or empty.
	ParentID string
	Name     string
	// Hash is the hex SHA-256 of the secret, and Prefix the secret's first characters.
	Hash   string
	Prefix string
	// ManageTokens lets it manage all of the workspace's tokens, not only its parent, itself and its descendants.
	ManageTokens bool
	CreatedAt    time.Time
	// ExpiresAt, RevokedAt and LastUsedAt are zero for never.
	ExpiresAt  time.Time
	RevokedAt  time.Time
	LastUsedAt time.Time
	// Rules narrow the tools that the token may use.
	Rules config.Rules
}

func (t *Token) columns() columns {
	return columns{
		{"id", &t.ID},
		{"workspace_id", &t.WorkspaceID},
		{"holder_id", orNull{&t.PersonID}},
		{"parent_id", orNull{&t.ParentID}},
		{"name", &t.Name},
		{"hash", &t.Hash},
		{"prefix", &t.Prefix},
		{"manage_tokens", &t.ManageTokens},
		{"created_at", millis{&t.CreatedAt}},
		{"expires_at", millis{&t.ExpiresAt}},
		{"revoked_at", millis{&t.RevokedAt}},
		{"last_used_at", millis{&t.LastUsedAt}},
		{"rules", asJSON[config.Rules]{&t.Rules}},
	}
}

var tokenColumns = new(Token).columns().names()

// Expired reports whether the token's time has run out.
func (t *Token) Expired(now time.Time) bool { return !t.ExpiresAt.IsZero() && !now.Before(t.ExpiresAt) }

// Active reports whether the token is neither revoked nor expired.
func (t *Token) Active(now time.Time) bool { return t.RevokedAt.IsZero() && !t.Expired(now) }

// TokenByHash finds a token, active or not.
func (r Reader) TokenByHash(ctx context.Context, hash string) (Token, error) {
	return one[Token](ctx, r.often(), `SELECT `+tokenColumns+` FROM tokens WHERE hash = $1`, hash)
}

// EachTokenHash visits the hash of every token.
func (r Reader) EachTokenHash(ctx context.Context, visit func(string)) error {
	return r.eachText(ctx, visit, `SELECT hash FROM tokens`)
}

// Token finds a token of a workspace, active or not.
func (r Reader) Token(ctx context.Context, workspaceID, id string) (Token, error) {
	return one[Token](ctx, r, `SELECT `+tokenColumns+` FROM tokens WHERE workspace_id = $1 AND id = $2`, workspaceID, id)
}

// ListedToken is a token with the email of the person whom it acts for, if there is one, and its workspace's slug.
type ListedToken struct {
	Token
	PersonEmail   string
	WorkspaceSlug string
}

func (t *ListedToken) columns() columns {
	return append(t.Token.columns(),
		column{personEmail, orNull{&t.PersonEmail}},
		column{workspaceSlug, &t.WorkspaceSlug},
	)
}

// workspaceSlug selects the slug of the workspace that a row is in.
const workspaceSlug = `(SELECT slug FROM workspaces WHERE workspaces.id = workspace_id)`

var selectListedTokens = `SELECT ` + new(ListedToken).columns().names() + ` FROM tokens `

// Tokens lists a person's tokens in a workspace or, for an empty id, everyone's.
func (r Reader) Tokens(ctx context.Context, workspaceID, personID string, part Part) ([]ListedToken, error) {
	query := selectListedTokens + `WHERE workspace_id = $1`
	if personID == "" {
		return all[ListedToken](ctx, r, query+part.clause("id"), workspaceID)
	}
	return all[ListedToken](ctx, r, query+` AND holder_id = $2`+part.clause("id"), workspaceID, personID)
}

// liveToken holds for a token that is neither revoked nor expired at the time $2.
const liveToken = `revoked_at IS NULL AND (expires_at IS NULL OR expires_at > $2)`

// LiveToken finds a token of any workspace that is neither revoked nor expired.
func (r Reader) LiveToken(ctx context.Context, id string, now time.Time) (Token, error) {
	return one[Token](ctx, r, `SELECT `+tokenColumns+` FROM tokens WHERE id = $1 AND `+liveToken, id, millis{&now})
}

// LiveTokensOf lists a person's tokens that are neither revoked nor expired, in all workspaces.
func (r Reader) LiveTokensOf(ctx context.Context, personID string, now time.Time, part Part) ([]ListedToken, error) {
	query := selectListedTokens + `WHERE holder_id = $1 AND ` + liveToken + part.clause("id")
	return all[ListedToken](ctx, r, query, personID, millis{&now})
}

// CountLiveTokens counts a person's tokens that are neither revoked nor expired, in all workspaces.
func (r Reader) CountLiveTokens(ctx context.Context, personID string, now time.Time) (int64, error) {
	return r.number(ctx, `SELECT COUNT(*) FROM tokens WHERE holder_id = $1 AND `+liveToken, personID, millis{&now})
}

// CountLiveTokensIn counts a person's live tokens in one workspace. An empty id counts those that act for nobody.
func (r Reader) CountLiveTokensIn(ctx context.Context, workspaceID, personID string, now time.Time) (int64, error) {
	return r.number(ctx, `SELECT COUNT(*) FROM tokens
		WHERE workspace_id = $1 AND `+liveToken+` AND COALESCE(holder_id, '') = $3`, workspaceID, millis{&now}, personID)
}

// lineOf selects the token $1 and all that descend from it.
const lineOf = `WITH RECURSIVE line (id) AS (
	SELECT id FROM tokens WHERE id = $1 UNION SELECT tokens.id FROM tokens JOIN line ON tokens.parent_id = line.id
) SELECT id FROM line`

// TokenLine returns the ids of a token and of all that descend from it.
func (r Reader) TokenLine(ctx context.Context, id string) ([]string, error) {
	return r.texts(ctx, lineOf, id)
}

// AddToken stores a new token.
func (tx Tx) AddToken(ctx context.Context, t Token) error {
	return tx.about(NewTokens).insert(ctx, "tokens", t.columns())
}

// RevokeToken ends one token.
func (tx Tx) RevokeToken(ctx context.Context, id string, now time.Time) error {
	_, err := tx.revokeTokens(ctx, `id = $1`, id, millis{&now})
	return err
}

// RevokeTokenLine ends a token and all that descend from it, and says how many of them had not been revoked before.
func (tx Tx) RevokeTokenLine(ctx context.Context, id string, now time.Time) (int64, error) {
	return tx.revokeTokens(ctx, `id IN (`+lineOf+`)`, id, millis{&now})
}

// RevokeTokensOf ends all of a person's tokens in a workspace.
func (tx Tx) RevokeTokensOf(ctx context.Context, workspaceID, personID string, now time.Time) error {
	_, err := tx.revokeTokens(ctx, `workspace_id = $1 AND holder_id = $3`, workspaceID, millis{&now}, personID)
	return err
}

// revokeTokens ends the tokens that meet a condition, at the time $2. One that was revoked before keeps its date.
func (tx Tx) revokeTokens(ctx context.Context, where string, args ...any) (int64, error) {
	statement := `UPDATE tokens SET revoked_at = $2 WHERE revoked_at IS NULL AND ` + where + ` RETURNING id`
	return tx.execNaming(ctx, OfRow, statement, args...)
}

// TouchTokens moves the tokens' last use forward, never back.
func (tx Tx) TouchTokens(ctx context.Context, ids []string, at time.Time) error {
	for chunk := range slices.Chunk(ids, keysPerQuery) {
		args := []any{millis{&at}}
		for _, id := range chunk {
			args = append(args, id)
		}
		statement := `UPDATE tokens SET last_used_at = $1
			WHERE id IN (` + placeholders(2, len(chunk)) + `) AND (last_used_at IS NULL OR last_used_at < $1)`
		if _, err := tx.exec(ctx, statement, args...); err != nil {
			return err
		}
	}
	return nil
}
