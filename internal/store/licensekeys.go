package store

import (
	"context"
	"time"
)

// LicenseKey gives whoever redeems it a plan for some days.
type LicenseKey struct {
	ID string
	// Hash is that of the key, and Prefix its first characters.
	Hash   string
	Prefix string
	Plan   string
	// Days is zero for a key that lasts for ever.
	Days      int64
	Note      string
	CreatedAt time.Time
	// RedeemedBy is an email, or empty.
	RedeemedBy string
	RedeemedAt time.Time
	RevokedAt  time.Time
}

func (k *LicenseKey) columns() columns {
	return columns{
		{"id", &k.ID},
		{"hash", &k.Hash},
		{"prefix", &k.Prefix},
		{"plan", &k.Plan},
		{"days", &k.Days},
		{"note", &k.Note},
		{"created_at", millis{&k.CreatedAt}},
		{"redeemed_by", &k.RedeemedBy},
		{"redeemed_at", millis{&k.RedeemedAt}},
		{"revoked_at", millis{&k.RevokedAt}},
	}
}

var selectLicenseKeys = `SELECT ` + new(LicenseKey).columns().names() + ` FROM license_keys `

// LicenseKey finds a key by its id, or by its hash.
func (r Reader) LicenseKey(ctx context.Context, id, hash string) (LicenseKey, error) {
	return one[LicenseKey](ctx, r, selectLicenseKeys+`WHERE id = $1 OR hash = $2`, id, hash)
}

// LicenseKeys lists keys, newest first.
func (r Reader) LicenseKeys(ctx context.Context, page Page) ([]LicenseKey, error) {
	return all[LicenseKey](ctx, r, selectLicenseKeys+`ORDER BY id DESC`+page.clause())
}

// HasUnusedLicenseKey reports whether any key could still be redeemed.
func (r Reader) HasUnusedLicenseKey(ctx context.Context) (bool, error) {
	return r.exists(ctx, `SELECT 1 FROM license_keys WHERE redeemed_at IS NULL AND revoked_at IS NULL`)
}

// AddLicenseKeys stores new keys.
func (tx Tx) AddLicenseKeys(ctx context.Context, keys []LicenseKey) error {
	return insertAll(ctx, tx.uncached(), "license_keys", keys, "")
}

// UpdateLicenseKey stores a key that has been redeemed or revoked.
func (tx Tx) UpdateLicenseKey(ctx context.Context, k LicenseKey) error {
	return tx.uncached().update(ctx, "license_keys", k.columns())
}
