package store

import (
	"context"
	"time"
)

// Refusal is the last time that a person was turned away.
type Refusal struct {
	Email    string
	Domain   string
	Reason   string
	Resource string
	// Times counts their refused requests.
	Times int64
	At    time.Time
}

const refusalColumns = `email, domain, reason, resource, times, at`

func (r *Refusal) fields() []any {
	return []any{&r.Email, &r.Domain, &r.Reason, &r.Resource, &r.Times, millis{&r.At}}
}

// OpenRefusal is a refusal with the email or domain of the license that applies to its person, if one does.
type OpenRefusal struct {
	Refusal
	License string
}

func (r *OpenRefusal) fields() []any { return append(r.Refusal.fields(), orNull{&r.License}) }

// OpenRefusals lists refusals, newest first, less those that a license has answered since.
func (r Reader) OpenRefusals(ctx context.Context, now time.Time, page Page) ([]OpenRefusal, error) {
	const theirs = `(licenses.email = refusals.email OR licenses.domain = refusals.domain)`
	const active = `EXISTS (SELECT 1 FROM licenses WHERE ` + statusAt + ` = 'active' AND `
	return all[OpenRefusal](ctx, r, `SELECT `+refusalColumns+`,
		(SELECT COALESCE(licenses.email, licenses.domain) FROM licenses WHERE `+theirs+` ORDER BY licenses.email IS NULL LIMIT 1) FROM refusals
		WHERE NOT (reason IN ('missing', 'expired', 'suspended', 'no_seat') AND `+active+`licenses.email = refusals.email))
		AND NOT (reason IN ('missing', 'expired') AND `+active+`licenses.domain = refusals.domain))
		AND NOT (reason IN ('suspended', 'workspace') AND `+active+theirs+` AND licenses.updated_at > refusals.at))
		AND NOT (reason = 'no_seat' AND EXISTS (SELECT 1 FROM seats WHERE seats.email = refusals.email))
		ORDER BY at DESC, email`+page.clause(), millis{&now})
}

// AddRefusals stores refusals, and keeps only about the newest so many.
func (tx Tx) AddRefusals(ctx context.Context, refusals []Refusal, keep int) error {
	err := insertAll(ctx, tx, "refusals", refusalColumns, refusals,
		`ON CONFLICT (email) DO UPDATE SET reason = excluded.reason, resource = excluded.resource, times = refusals.times + excluded.times, at = excluded.at`)
	if err == nil {
		_, err = tx.exec(ctx, `DELETE FROM refusals WHERE at < (SELECT at FROM refusals ORDER BY at DESC`+Page{Limit: 1, Offset: keep}.clause()+`)`)
	}
	return err
}

// DeleteRefusal takes a person off the list.
func (tx Tx) DeleteRefusal(ctx context.Context, email string) error {
	_, err := tx.exec(ctx, `DELETE FROM refusals WHERE email = $1`, email)
	return err
}
