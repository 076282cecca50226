package store

import (
	"context"
	"time"
)

// OAuthClient is a client that Tollgate has registered for itself at an issuer, still sealed.
type OAuthClient struct {
	ID string
	// AccountID is the person against whom it counts. It is empty for an issuer that an administrator named.
	AccountID string
	Sealed    string
	UsedAt    time.Time
}

func (c *OAuthClient) columns() columns {
	return columns{
		{"id", &c.ID},
		{"account_id", orNull{&c.AccountID}},
		{"sealed", &c.Sealed},
		{"used_at", millis{&c.UsedAt}},
	}
}

var oauthClientColumns = new(OAuthClient).columns().names()

// OAuthClient finds a client by its id.
func (r Reader) OAuthClient(ctx context.Context, id string) (OAuthClient, error) {
	return one[OAuthClient](ctx, r, `SELECT `+oauthClientColumns+` FROM oauth_clients WHERE id = $1`, id)
}

// CountOAuthClients counts the clients that count against a person.
func (r Reader) CountOAuthClients(ctx context.Context, accountID string) (int64, error) {
	return r.number(ctx, `SELECT COUNT(*) FROM oauth_clients WHERE account_id = $1`, accountID)
}

// PutOAuthClient stores a client. One that replaces another counts against the same person as that did.
func (tx Tx) PutOAuthClient(ctx context.Context, c OAuthClient) error {
	return insertAll(ctx, tx, "oauth_clients", []OAuthClient{c},
		`ON CONFLICT (id) DO UPDATE SET sealed = excluded.sealed, used_at = excluded.used_at`)
}

// DeleteOAuthClient removes a client. It is no error if there is none.
func (tx Tx) DeleteOAuthClient(ctx context.Context, id string) error {
	_, err := tx.exec(ctx, `DELETE FROM oauth_clients WHERE id = $1`, id)
	return err
}

// PruneOAuthClients removes the clients that nobody has used since a time.
func (tx Tx) PruneOAuthClients(ctx context.Context, since time.Time) error {
	_, err := tx.exec(ctx, `DELETE FROM oauth_clients WHERE used_at < $1`, millis{&since})
	return err
}
