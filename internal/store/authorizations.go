package store

import (
	"context"
	"time"
)

// Authorization is an OAuth grant that Tollgate holds as a client, still sealed. With no Place it is a browser's session.
type Authorization struct {
	ID        string
	AccountID string
	Place
	// Destination is a hash of the only URL that it may go to.
	Destination string
	Guarded     bool
	Sealed      string
	LeasedUntil time.Time
	CreatedAt   time.Time
	ExpiresAt   time.Time
}

const grantColumns = `id, account_id, workspace_id, server, link_id, destination, guarded, sealed, leased_until, created_at, expires_at`

func (g *Authorization) fields() []any {
	return append(append([]any{&g.ID, orNull{&g.AccountID}}, g.Place.fields()...), &g.Destination, &g.Guarded, &g.Sealed, millis{&g.LeasedUntil}, millis{&g.CreatedAt}, millis{&g.ExpiresAt})
}

// Authorization finds one by its id.
func (r Reader) Authorization(ctx context.Context, id string) (Authorization, error) {
	return one[Authorization](ctx, r, `SELECT `+grantColumns+` FROM grants WHERE id = $1`, id)
}

// Connection is a grant at a server, with the names that people know.
type Connection struct {
	Authorization
	Email, WorkspaceSlug, Prefix string
}

func (c *Connection) fields() []any {
	return append(c.Authorization.fields(), &c.Email, &c.WorkspaceSlug, &c.Prefix)
}

// Connections lists a person's grants at servers, or for an empty id everyone's; oldest first.
func (r Reader) Connections(ctx context.Context, accountID string, page Page) ([]Connection, error) {
	where, args := ``, []any{}
	if accountID != "" {
		where, args = ` WHERE account_id = $1`, append(args, accountID)
	}
	return all[Connection](ctx, r, `SELECT `+of("grants", grantColumns)+`, email, slug, COALESCE((SELECT prefix FROM links WHERE links.id = link_id), server)
		FROM grants JOIN accounts ON accounts.id = account_id JOIN workspaces ON workspaces.id = workspace_id`+where+` ORDER BY grants.id`+page.clause(), args...)
}

// ConnectionsIn lists a person's grants at a workspace's servers.
func (r Reader) ConnectionsIn(ctx context.Context, accountID, workspaceID string) ([]Authorization, error) {
	return all[Authorization](ctx, r, `SELECT `+grantColumns+` FROM grants WHERE account_id = $1 AND workspace_id = $2`, accountID, workspaceID)
}

// AddAuthorization stores a grant, in place of the person's earlier one at that server.
func (tx Tx) AddAuthorization(ctx context.Context, g Authorization) error {
	if _, err := tx.exec(ctx, `DELETE FROM grants WHERE account_id = $1 AND workspace_id = $2 AND server = $3`, g.AccountID, g.WorkspaceID, g.Server); err != nil {
		return err
	}
	return tx.insert(ctx, "grants", grantColumns, g.fields())
}

// LeaseAuthorization takes the sole right to renew a grant, if it is still as it was read and nobody else has that right.
func (tx Tx) LeaseAuthorization(ctx context.Context, g Authorization, now, until time.Time) (leased bool, _ error) {
	changed, err := tx.exec(ctx, `UPDATE grants SET leased_until = $4 WHERE id = $1 AND sealed = $2 AND (leased_until IS NULL OR leased_until <= $3)`,
		g.ID, g.Sealed, millis{&now}, millis{&until})
	return changed > 0, err
}

// ReleaseAuthorization stores a grant as it is after an attempt to renew it.
func (tx Tx) ReleaseAuthorization(ctx context.Context, id, sealed string) error {
	return tx.execOne(ctx, `UPDATE grants SET sealed = $2, leased_until = NULL WHERE id = $1`, id, sealed)
}

// DeleteAuthorization removes a grant, if it is there.
func (tx Tx) DeleteAuthorization(ctx context.Context, id string) error {
	_, err := tx.exec(ctx, `DELETE FROM grants WHERE id = $1`, id)
	return err
}

// DeleteConnectionsIn removes a person's grants at a workspace's servers.
func (tx Tx) DeleteConnectionsIn(ctx context.Context, accountID, workspaceID string) error {
	_, err := tx.exec(ctx, `DELETE FROM grants WHERE account_id = $1 AND workspace_id = $2`, accountID, workspaceID)
	return err
}

// PruneAuthorizations removes those that have expired, and all but a person's newest so many sessions.
func (tx Tx) PruneAuthorizations(ctx context.Context, now time.Time, accountID string, keep int) error {
	const sessions = `FROM grants WHERE workspace_id IS NULL AND COALESCE(account_id, '') = $2`
	_, err := tx.exec(ctx, `DELETE FROM grants WHERE expires_at <= $1
		OR id IN (SELECT id `+sessions+` AND created_at < (SELECT created_at `+sessions+` ORDER BY created_at DESC`+Page{Limit: 1, Offset: keep - 1}.clause()+`))`, millis{&now}, accountID)
	return err
}
