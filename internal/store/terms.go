package store

import (
	"context"
	"time"
)

// Terms are the parts of a license that set its limits.
type Terms struct {
	Plan         string
	MonthlyCalls *int64
}

func (t *Terms) columns() columns {
	return columns{
		{"plan", &t.Plan},
		{"monthly_calls", &t.MonthlyCalls},
	}
}

// Terms returns the license's terms.
func (l *License) Terms() Terms { return Terms{Plan: l.Plan, MonthlyCalls: l.MonthlyCalls} }

// LastTerms returns the latest terms that are known of a person, whether or not their license still holds.
// They come from the person's own license, from the one in which they have a seat, or from a note.
func (r Reader) LastTerms(ctx context.Context, email string) (Terms, error) {
	return one[Terms](ctx, r, `SELECT plan, monthly_calls FROM (
		SELECT plan, monthly_calls, updated_at AS at, 0 AS place FROM licenses WHERE email = $1
		UNION ALL
		SELECT plan, monthly_calls, updated_at, 1 FROM licenses WHERE id IN (SELECT license_id FROM seats WHERE email = $1)
		UNION ALL
		SELECT plan, monthly_calls, noted_at, 2 FROM former_terms WHERE email = $1
	) AS known ORDER BY at DESC, place LIMIT 1`, email)
}

const replaceFormerTerms = ` ON CONFLICT (email)
	DO UPDATE SET plan = excluded.plan, monthly_calls = excluded.monthly_calls, noted_at = excluded.noted_at`

// NoteTerms records the terms that a license server has named for a person.
func (tx Tx) NoteTerms(ctx context.Context, email string, terms Terms, now time.Time) error {
	tx = tx.about(OfPerson(email))
	_, err := tx.exec(ctx, `INSERT INTO former_terms (email, plan, monthly_calls, noted_at) VALUES ($1, $2, $3, $4)`+
		replaceFormerTerms, email, terms.Plan, terms.MonthlyCalls, millis{&now})
	return err
}

// NoteTermsOfOwners records a license's terms for each of its holders who owns a workspace.
func (tx Tx) NoteTermsOfOwners(ctx context.Context, l License, now time.Time) error {
	_, err := tx.about(l.topic()).exec(ctx, `INSERT INTO former_terms (email, plan, monthly_calls, noted_at)
		SELECT email, CAST($3 AS TEXT), CAST($4 AS BIGINT), CAST($5 AS BIGINT) FROM accounts
		WHERE email IN (SELECT email FROM seats WHERE license_id = $1 UNION SELECT CAST($2 AS TEXT))
		AND EXISTS (SELECT 1 FROM workspaces WHERE owner_id = accounts.id)`+replaceFormerTerms,
		l.ID, l.Email, l.Plan, l.MonthlyCalls, millis{&now})
	return err
}

// CountLicensesWithoutTerms counts the active licenses that have neither a plan nor monthly_calls.
func (r Reader) CountLicensesWithoutTerms(ctx context.Context, now time.Time) (int64, error) {
	return r.number(ctx, `SELECT COUNT(*) FROM licenses
		WHERE plan = '' AND monthly_calls IS NULL AND `+statusAt+` = 'active'`, millis{&now})
}
