package store

import (
	"context"
	"time"
)

// License lets one person in.
type License struct {
	ID        string
	Email     string
	CreatedAt time.Time
}

const licenseColumns = `id, email, created_at`

func (l *License) fields() []any { return []any{&l.ID, &l.Email, millis{&l.CreatedAt}} }

// LicenseByEmail finds the license of a normalized email.
func (r Reader) LicenseByEmail(ctx context.Context, email string) (License, error) {
	return one[License](ctx, r, `SELECT `+licenseColumns+` FROM licenses WHERE email = $1`, email)
}

// AddLicense stores a new license.
func (tx Tx) AddLicense(ctx context.Context, l License) error {
	return tx.insert(ctx, "licenses", licenseColumns, l.fields())
}
