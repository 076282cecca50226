package store

import (
	"context"
	"time"
)

// SigningKey signs the built-in issuer's access tokens. It is still sealed.
type SigningKey struct {
	ID        string
	Sealed    string
	CreatedAt time.Time
}

func (k *SigningKey) columns() columns {
	return columns{
		{"id", &k.ID},
		{"sealed", &k.Sealed},
		{"created_at", millis{&k.CreatedAt}},
	}
}

// SigningKeys lists the keys, newest first.
func (r Reader) SigningKeys(ctx context.Context) ([]SigningKey, error) {
	names := new(SigningKey).columns().names()
	return all[SigningKey](ctx, r, `SELECT `+names+` FROM signing_keys ORDER BY created_at DESC, id DESC`)
}

// AddSigningKey stores a key, and removes those that had been replaced by a time.
func (tx Tx) AddSigningKey(ctx context.Context, k SigningKey, replacedBy time.Time) error {
	tx = tx.about(NewSigningKeys)
	const prune = `DELETE FROM signing_keys
		WHERE created_at < (SELECT MAX(created_at) FROM signing_keys WHERE created_at <= $1)`
	if _, err := tx.exec(ctx, prune, millis{&replacedBy}); err != nil {
		return err
	}
	return tx.insert(ctx, "signing_keys", k.columns())
}
