package store

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The states of a license.
const (
	LicenseActive    = "active"
	LicenseSuspended = "suspended"
	LicenseExpired   = "expired"
)

// These two are parts of LicenseActive, by which licenses can be counted and searched.
const (
	LicenseOnTrial = "trial"
	// LicenseLapsing is for one that is no trial, ends within lapsingWithin, and has no source that renews.
	LicenseLapsing = "lapsing"

	lapsingWithin = 30 * 24 * time.Hour
)

// License lets in one person, by Email, or as many people of a Domain as it has Seats.
type License struct {
	ID     string
	Email  string
	Domain string
	Seats  int64
	// Plan names a plan of the settings. It may be empty.
	Plan string
	// ExpiresAt is zero for a license that never expires.
	ExpiresAt time.Time
	// MonthlyCalls, unless nil, replaces the plan's allowance.
	MonthlyCalls *int64
	// Workspaces lists the slugs that it opens. Nil opens all.
	Workspaces []string
	Note       string
	Suspended  bool
	// Subject is the sub claim of the first sign-in that used a person's license.
	Subject string
	// Origin is the kind of source that the terms above come from, and Why says why they end when they do.
	Origin SourceKind
	Why    string
	// Sourced is set if the license has stored sources. Otherwise it is its own only source.
	Sourced bool
	// ReviewAt is when the passing of time next matters to the license, or zero.
	ReviewAt  time.Time
	CreatedAt time.Time
	UpdatedAt time.Time
}

func (l *License) columns() columns {
	return columns{
		{"id", &l.ID},
		{"email", orNull{&l.Email}},
		{"domain", orNull{&l.Domain}},
		{"seats", &l.Seats},
		{"plan", &l.Plan},
		{"expires_at", millis{&l.ExpiresAt}},
		{"monthly_calls", &l.MonthlyCalls},
		{"workspaces", listOrNull{&l.Workspaces}},
		{"note", &l.Note},
		{"suspended", &l.Suspended},
		{"subject", &l.Subject},
		{"origin", &l.Origin},
		{"why", &l.Why},
		{"sourced", &l.Sourced},
		{"review_at", millis{&l.ReviewAt}},
		{"created_at", millis{&l.CreatedAt}},
		{"updated_at", millis{&l.UpdatedAt}},
	}
}

var licenseColumns = new(License).columns().names()

// Holder returns whom the license is for: its email or its domain. Only an email has an @, so the two never clash.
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

func (l *CountedLicense) columns() columns {
	const seatsUsed = `(SELECT COUNT(*) FROM seats WHERE license_id = licenses.id)`
	return append(l.License.columns(), column{seatsUsed, &l.SeatsUsed})
}

var countedLicenses = `SELECT ` + new(CountedLicense).columns().names() + ` FROM licenses `

// License finds a license by its id, email or domain.
func (r Reader) License(ctx context.Context, ref string) (CountedLicense, error) {
	return one[CountedLicense](ctx, r, countedLicenses+`WHERE id = $1 OR email = $1 OR domain = $1`, ref)
}

// LicensesFor returns the licenses that may let a person in: their own first, then their domain's.
func (r Reader) LicensesFor(ctx context.Context, email, domain string) ([]License, error) {
	return all[License](ctx, r.often(), `SELECT `+licenseColumns+` FROM licenses
		WHERE email = $1 OR domain = $2 ORDER BY email IS NULL`, email, domain)
}

// LicensesOf returns the licenses of those emails and domains that have one.
func (r Reader) LicensesOf(ctx context.Context, holders []string) ([]CountedLicense, error) {
	var licenses []CountedLicense
	for chunk := range slices.Chunk(holders, keysPerQuery) {
		args := asArgs(chunk)
		marks := placeholders(1, len(chunk))
		query := countedLicenses + `WHERE email IN (` + marks + `) OR domain IN (` + marks + `)`
		found, err := all[CountedLicense](ctx, r, query, args...)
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
	Text string
	// Status is one of the states, LicenseOnTrial or LicenseLapsing. The last puts the soonest first.
	Status string
	// EndsBefore keeps the licenses that expire before this time, and puts the soonest first.
	EndsBefore time.Time
	// CountUpTo, unless zero, stops the count of matches at this number, which is quicker on a long list.
	CountUpTo int64
}

// where returns the filter as a WHERE clause with its arguments, or nothing if it lets all through.
func (f LicenseFilter) where(now time.Time) (clause string, args []any) {
	if f.Text == "" && f.Status == "" && f.EndsBefore.IsZero() {
		return "", nil
	}
	clause = `WHERE ` + inState(f.Status) + ` AND COALESCE(email, domain) LIKE $2 ESCAPE '!'`
	args = []any{millis{&now}, contains(f.Text)}
	if !f.EndsBefore.IsZero() {
		clause += ` AND expires_at < $3`
		args = append(args, millis{&f.EndsBefore})
	}
	return clause, args
}

// statusAt is License.Status in SQL, for the time $1.
const statusAt = `(CASE WHEN suspended THEN 'suspended' WHEN expires_at <= $1 THEN 'expired' ELSE 'active' END)`

// inState returns the condition for a LicenseFilter's Status, at the time $1.
func inState(state string) string {
	switch state {
	case LicenseActive, LicenseSuspended, LicenseExpired:
		return statusAt + ` = '` + state + `'`
	case LicenseOnTrial:
		return inState(LicenseActive) + ` AND origin = 'trial'`
	case LicenseLapsing:
		soon := `CAST($1 AS BIGINT) + ` + strconv.FormatInt(lapsingWithin.Milliseconds(), 10)
		return inState(LicenseActive) + ` AND origin <> 'trial' AND expires_at <= ` + soon + ` AND NOT EXISTS (
			SELECT 1 FROM license_sources WHERE license_id = licenses.id AND renews AND ends_at > $1)`
	}
	return statusAt + ` <> ''`
}

// SearchLicenses lists licenses, newest first, and counts all that match.
func (r Reader) SearchLicenses(
	ctx context.Context, filter LicenseFilter, now time.Time, page Page,
) (found []CountedLicense, total int64, err error) {
	where, args := filter.where(now)

	counted := `licenses ` + where
	if filter.CountUpTo > 0 {
		counted = fmt.Sprintf(`(SELECT 1 FROM %s LIMIT %d) AS first`, counted, filter.CountUpTo)
	}
	total, err = r.number(ctx, `SELECT COUNT(*) FROM `+counted, args...)
	if err != nil {
		return nil, 0, err
	}

	order := `id DESC`
	if !filter.EndsBefore.IsZero() || filter.Status == LicenseLapsing {
		order = `expires_at, id`
	}
	found, err = all[CountedLicense](ctx, r, countedLicenses+where+` ORDER BY `+order+page.clause(), args...)
	return found, total, err
}

// AllLicenses lists every license, oldest first.
func (r Reader) AllLicenses(ctx context.Context) ([]License, error) {
	return all[License](ctx, r, `SELECT `+licenseColumns+` FROM licenses ORDER BY id`)
}

// PutLicenses stores new and changed licenses. Only MoveLicense changes a license's holder.
func (tx Tx) PutLicenses(ctx context.Context, licenses ...License) error {
	topics := make([]Topic, len(licenses))
	for i := range licenses {
		topics[i] = licenses[i].topic()
	}
	isHolder := func(c column) bool { return c.name == "email" || c.name == "domain" }
	changeable := slices.DeleteFunc(new(License).columns(), isHolder)
	replace := `ON CONFLICT (id) DO UPDATE SET (` + changeable.names() + `) = (` + changeable.namesIn("excluded") + `)`
	return insertAll(ctx, tx.about(topics...), "licenses", licenses, replace)
}

// MoveLicense stores a license that has been given another holder, and frees its seats.
func (tx Tx) MoveLicense(ctx context.Context, l License) error {
	if err := tx.DeleteLicense(ctx, l.ID); err != nil {
		return err
	}
	return tx.PutLicenses(ctx, l)
}

// BindLicense binds a person's license to a sign-in, and reports whether it was still as given, and bound to none.
func (tx Tx) BindLicense(ctx context.Context, l License, subject string) (bound bool, _ error) {
	changed, err := tx.execNaming(ctx, OfPerson, `UPDATE licenses SET subject = $3
		WHERE id = $1 AND email = $2 AND subject = '' AND updated_at = $4 AND suspended = $5 RETURNING email`,
		l.ID, l.Email, subject, millis{&l.UpdatedAt}, l.Suspended)
	return changed > 0, err
}

// DeleteLicense removes a license with its seats.
func (tx Tx) DeleteLicense(ctx context.Context, id string) error {
	return tx.execOneNaming(ctx, topicOfHolder, `DELETE FROM licenses WHERE id = $1 RETURNING COALESCE(email, domain)`, id)
}

// Unbind frees an email's account, license and seat for the next sign-in to claim.
// It reports whether the email has any of the three.
func (tx Tx) Unbind(ctx context.Context, email string) (known bool, _ error) {
	for _, statement := range []string{
		`UPDATE accounts SET issuer = CASE subject WHEN '' THEN issuer ELSE '` + Unbound + `' END, subject = ''
			WHERE email = $1`,
		`UPDATE licenses SET subject = '' WHERE email = $1`,
		`UPDATE seats SET subject = '' WHERE email = $1`,
	} {
		affected, err := tx.about(OfPerson(email)).exec(ctx, statement, email)
		if err != nil {
			return false, err
		}
		known = known || affected > 0
	}
	if _, err := tx.uncached().exec(ctx, `DELETE FROM identities`+ofAccountWith, email); err != nil {
		return false, err
	}
	return known, tx.SignOut(ctx, email)
}

// topic returns what a change to the license touches.
func (l *License) topic() Topic { return topicOfHolder(l.Holder()) }

func topicOfHolder(holder string) Topic {
	if strings.Contains(holder, "@") {
		return OfPerson(holder)
	}
	return OfDomain(holder)
}
