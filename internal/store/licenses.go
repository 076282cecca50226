package store

import (
	"context"
	"fmt"
	"slices"
	"time"
)

// The states of a license.
const (
	LicenseActive    = "active"
	LicenseSuspended = "suspended"
	LicenseExpired   = "expired"
)

// License lets in one person, by Email, or as many people of a Domain as it has Seats.
type License struct {
	ID           string
	Email        string
	Domain       string
	Seats        int64
	Plan         string
	ExpiresAt    time.Time
	MonthlyCalls *int64
	// Workspaces lists the slugs that it opens. Nil opens all.
	Workspaces []string
	Note       string
	Suspended  bool
	// Subject is the first sub that used a person's license.
	Subject   string
	CreatedAt time.Time
	UpdatedAt time.Time
}

const licenseColumns = `id, email, domain, seats, plan, expires_at, monthly_calls, workspaces, note, suspended, subject, created_at, updated_at`

func (l *License) fields() []any {
	return []any{
		&l.ID, orNull{&l.Email}, orNull{&l.Domain}, &l.Seats, &l.Plan, millis{&l.ExpiresAt}, &l.MonthlyCalls, listOrNull{&l.Workspaces},
		&l.Note, &l.Suspended, &l.Subject, millis{&l.CreatedAt}, millis{&l.UpdatedAt},
	}
}

// Holder returns the email or the domain. Only the first has an @, so the two never clash.
func (l *License) Holder() string { return l.Email + l.Domain }

// Status says whether the license lets anyone in now.
func (l *License) Status(now time.Time) string {
	switch {
	case l.Suspended:
		return LicenseSuspended
	case !l.ExpiresAt.IsZero() && !now.Before(l.ExpiresAt):
		return LicenseExpired
	}
	return LicenseActive
}

// CountedLicense is a license with the number of its seats that are taken.
type CountedLicense struct {
	License
	SeatsUsed int64
}

func (l *CountedLicense) fields() []any { return append(l.License.fields(), &l.SeatsUsed) }

const countedLicenses = `SELECT ` + licenseColumns + `, (SELECT COUNT(*) FROM seats WHERE license_id = licenses.id) FROM licenses `

// License finds a license by its id, email or domain.
func (r Reader) License(ctx context.Context, ref string) (CountedLicense, error) {
	return one[CountedLicense](ctx, r, countedLicenses+`WHERE id = $1 OR email = $1 OR domain = $1`, ref)
}

// LicensesFor returns those that may let a person in: their own first, then their domain's.
func (r Reader) LicensesFor(ctx context.Context, email, domain string) ([]License, error) {
	return all[License](ctx, r, `SELECT `+licenseColumns+` FROM licenses WHERE email = $1 OR domain = $2 ORDER BY email IS NULL`, email, domain)
}

// LicensesOf returns the licenses of those emails and domains that have one.
func (r Reader) LicensesOf(ctx context.Context, holders []string) (licenses []CountedLicense, _ error) {
	for chunk := range slices.Chunk(holders, keysPerQuery) {
		args, marks := make([]any, len(chunk)), placeholders(1, len(chunk))
		for i, holder := range chunk {
			args[i] = holder
		}
		found, err := all[CountedLicense](ctx, r, countedLicenses+`WHERE email IN (`+marks+`) OR domain IN (`+marks+`)`, args...)
		if err != nil {
			return nil, err
		}
		licenses = append(licenses, found...)
	}
	return licenses, nil
}

// LicenseFilter narrows a list. Its zero value lets all through.
type LicenseFilter struct {
	// Text is any part of the email or domain, in lower case.
	Text   string
	Status string
	// EndsBefore also puts the soonest first.
	EndsBefore time.Time
	// CountUpTo is where the count stops.
	CountUpTo int64
}

// statusAt is License.Status in SQL, for the time $1.
const statusAt = `(CASE WHEN suspended THEN 'suspended' WHEN expires_at <= $1 THEN 'expired' ELSE 'active' END)`

// SearchLicenses lists licenses, newest first, and counts all that match.
func (r Reader) SearchLicenses(ctx context.Context, filter LicenseFilter, now time.Time, page Page) (found []CountedLicense, total int64, err error) {
	where, order, args := "", `id DESC`, []any(nil)
	if filter.Text != "" || filter.Status != "" || !filter.EndsBefore.IsZero() {
		where, args = `WHERE $2 IN ('', `+statusAt+`) AND COALESCE(email, domain) LIKE $3 ESCAPE '!'`, []any{millis{&now}, filter.Status, contains(filter.Text)}
	}
	if !filter.EndsBefore.IsZero() {
		where, order, args = where+` AND expires_at < $4`, `expires_at, id`, append(args, millis{&filter.EndsBefore})
	}
	counted := `licenses ` + where
	if filter.CountUpTo > 0 {
		counted = fmt.Sprintf(`(SELECT 1 FROM %s LIMIT %d) AS first`, counted, filter.CountUpTo)
	}
	if total, err = r.number(ctx, `SELECT COUNT(*) FROM `+counted, args...); err != nil {
		return nil, 0, err
	}
	found, err = all[CountedLicense](ctx, r, countedLicenses+where+` ORDER BY `+order+page.clause(), args...)
	return found, total, err
}

// AllLicenses lists every license, oldest first.
func (r Reader) AllLicenses(ctx context.Context) ([]License, error) {
	return all[License](ctx, r, `SELECT `+licenseColumns+` FROM licenses ORDER BY id`)
}

// PutLicenses stores new and changed licenses.
func (tx Tx) PutLicenses(ctx context.Context, licenses ...License) error {
	return insertAll(ctx, tx, "licenses", licenseColumns, licenses, `ON CONFLICT (id) DO UPDATE SET (`+licenseColumns+`) = (`+of("excluded", licenseColumns)+`)`)
}

// DeleteLicense removes a license with its seats.
func (tx Tx) DeleteLicense(ctx context.Context, id string) error {
	return tx.execOne(ctx, `DELETE FROM licenses WHERE id = $1`, id)
}

// Unbind frees an email's account, license and seat for the next sign-in to claim, and reports whether it has any.
func (tx Tx) Unbind(ctx context.Context, email string) (known bool, _ error) {
	for _, statement := range []string{
		`UPDATE accounts SET issuer = '', subject = '' WHERE email = $1`,
		`UPDATE licenses SET subject = '' WHERE email = $1`,
		`UPDATE seats SET subject = '' WHERE email = $1`,
	} {
		affected, err := tx.exec(ctx, statement, email)
		if err != nil {
			return false, err
		}
		known = known || affected > 0
	}
	return known, nil
}
