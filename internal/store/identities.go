package store

import "context"

// Identity is who a person is at a provider. It stays with one account, which has one at each provider.
type Identity struct {
	// Provider is a URL.
	Provider  string
	Subject   string
	AccountID string
	// Mailed is set if a mailed code proved the address, and not the provider's word.
	Mailed bool
}

func (i *Identity) columns() columns {
	return columns{
		{"provider", &i.Provider},
		{"subject", &i.Subject},
		{"account_id", &i.AccountID},
		{"mailed", &i.Mailed},
	}
}

var selectIdentities = `SELECT ` + new(Identity).columns().names() + ` FROM identities `

// Identity finds a provider's subject.
func (r Reader) Identity(ctx context.Context, provider, subject string) (Identity, error) {
	return one[Identity](ctx, r, selectIdentities+`WHERE provider = $1 AND subject = $2`, provider, subject)
}

// Identities lists a person's.
func (r Reader) Identities(ctx context.Context, accountID string) ([]Identity, error) {
	return all[Identity](ctx, r, selectIdentities+`WHERE account_id = $1 ORDER BY provider`, accountID)
}

// PutIdentity binds a subject to an account. One that is bound already stays where it is.
func (tx Tx) PutIdentity(ctx context.Context, i Identity) error {
	return insertAll(ctx, tx.uncached(), "identities", []Identity{i},
		`ON CONFLICT (provider, subject) DO UPDATE SET mailed = identities.mailed OR excluded.mailed`)
}
