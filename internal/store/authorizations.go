package store

import (
	"context"
	"slices"
	"time"
)

// Authorization is the OAuth tokens that Tollgate holds for a person, still sealed. With a Place it is their
// connection to that server. With none it is a dashboard session.
type Authorization struct {
	ID        string
	AccountID string
	Place
	// Destination is a hash of the only URL that the tokens may go to.
	Destination string
	// Guarded is set when renewing the tokens may not reach a private address.
	Guarded bool
	Sealed  string
	// LeasedUntil is set while one replica has the sole right to renew the tokens.
	LeasedUntil time.Time
	CreatedAt   time.Time
	// ExpiresAt is zero for an authorization that does not end by itself.
	ExpiresAt time.Time
}

func (a *Authorization) columns() columns {
	return slices.Concat(a.Place.columns(), columns{
		{"id", &a.ID},
		{"account_id", orNull{&a.AccountID}},
		{"destination", &a.Destination},
		{"guarded", &a.Guarded},
		{"sealed", &a.Sealed},
		{"leased_until", millis{&a.LeasedUntil}},
		{"created_at", millis{&a.CreatedAt}},
		{"expires_at", millis{&a.ExpiresAt}},
	})
}

// selectAuthorizations reads their table, whose name is "grants".
var selectAuthorizations = `SELECT ` + new(Authorization).columns().names() + ` FROM grants `

// Authorization finds an authorization by its id.
func (r Reader) Authorization(ctx context.Context, id string) (Authorization, error) {
	return one[Authorization](ctx, r, selectAuthorizations+`WHERE id = $1`, id)
}

// Connection is a person's authorization at a server, with the names that people know it by.
type Connection struct {
	Authorization
	Email, WorkspaceSlug, Prefix string
}

func (c *Connection) columns() columns { return append(c.Authorization.columns(), c.joined()...) }

// joined lists what is read from other tables.
func (c *Connection) joined() columns {
	return columns{
		{"email", &c.Email},
		{"slug", &c.WorkspaceSlug},
		{"COALESCE((SELECT prefix FROM links WHERE links.id = link_id), server)", &c.Prefix},
	}
}

var selectConnections = `SELECT ` + new(Authorization).columns().namesIn("grants") + `,
	` + new(Connection).joined().names() + `
	FROM grants JOIN accounts ON accounts.id = account_id JOIN workspaces ON workspaces.id = workspace_id `

// Connections lists a person's connections or, for an empty id, everyone's. The oldest comes first.
func (r Reader) Connections(ctx context.Context, accountID string, page Page) ([]Connection, error) {
	order := `ORDER BY grants.id` + page.clause()
	if accountID == "" {
		return all[Connection](ctx, r, selectConnections+order)
	}
	return all[Connection](ctx, r, selectConnections+`WHERE account_id = $1 `+order, accountID)
}

// ConnectionsIn lists a person's connections to a workspace's servers.
func (r Reader) ConnectionsIn(ctx context.Context, accountID, workspaceID string) ([]Authorization, error) {
	query := selectAuthorizations + `WHERE account_id = $1 AND workspace_id = $2`
	return all[Authorization](ctx, r, query, accountID, workspaceID)
}

// AddAuthorization stores an authorization. A connection replaces the person's earlier one to that server.
func (tx Tx) AddAuthorization(ctx context.Context, a Authorization) error {
	tx = tx.about(a.topics()...)
	const deleteEarlier = `DELETE FROM grants WHERE account_id = $1 AND workspace_id = $2 AND server = $3`
	if _, err := tx.exec(ctx, deleteEarlier, a.AccountID, a.WorkspaceID, a.Server); err != nil {
		return err
	}
	return tx.insert(ctx, "grants", a.columns())
}

// LeaseAuthorization takes the sole right to renew an authorization, and reports whether it got it.
// It does not if the tokens have changed since they were read, or if another lease still runs.
func (tx Tx) LeaseAuthorization(ctx context.Context, a Authorization, now, until time.Time) (leased bool, _ error) {
	changed, err := tx.exec(ctx, `UPDATE grants SET leased_until = $4
		WHERE id = $1 AND sealed = $2 AND (leased_until IS NULL OR leased_until <= $3)`,
		a.ID, a.Sealed, millis{&now}, millis{&until})
	return changed > 0, err
}

// ReleaseAuthorization ends a lease, and stores the tokens as they are after the attempt to renew them.
func (tx Tx) ReleaseAuthorization(ctx context.Context, id, sealed string) error {
	return tx.execOne(ctx, `UPDATE grants SET sealed = $2, leased_until = NULL WHERE id = $1`, id, sealed)
}

// DeleteAuthorization removes an authorization. It is no error if there is none.
func (tx Tx) DeleteAuthorization(ctx context.Context, id string) error {
	statement := `DELETE FROM grants WHERE id = $1 RETURNING ` + new(Authorization).columns().names()
	deleted, err := all[Authorization](ctx, tx.uncached().writing(), statement, id)
	for _, authorization := range deleted {
		tx.touched.add(authorization.topics()...)
	}
	return err
}

// DeleteConnectionsIn removes a person's connections to a workspace's servers.
func (tx Tx) DeleteConnectionsIn(ctx context.Context, accountID, workspaceID string) error {
	tx = tx.about(OfRow(accountID), OfWorkspace(workspaceID))
	_, err := tx.exec(ctx, `DELETE FROM grants WHERE account_id = $1 AND workspace_id = $2`, accountID, workspaceID)
	return err
}

// PruneAuthorizations removes everyone's expired authorizations, and one person's dashboard sessions beyond the
// newest keep.
func (tx Tx) PruneAuthorizations(ctx context.Context, now time.Time, accountID string, keep int) error {
	const sessions = `FROM grants WHERE workspace_id IS NULL AND COALESCE(account_id, '') = $2`
	oldestKept := `SELECT created_at ` + sessions + ` ORDER BY created_at DESC` + Page{Limit: 1, Offset: keep - 1}.clause()
	_, err := tx.exec(ctx, `DELETE FROM grants WHERE expires_at <= $1
		OR id IN (SELECT id `+sessions+` AND created_at < (`+oldestKept+`))`, millis{&now}, accountID)
	return err
}

// topics returns what a change to the authorization touches. No cache holds a dashboard session.
func (a *Authorization) topics() []Topic {
	if a.WorkspaceID == "" {
		return nil
	}
	return []Topic{OfRow(a.AccountID), OfWorkspace(a.WorkspaceID)}
}
