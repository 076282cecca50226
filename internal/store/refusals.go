package store

import (
	"context"
	"slices"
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

func (r *Refusal) columns() columns {
	return columns{
		{"email", &r.Email},
		{"domain", &r.Domain},
		{"reason", &r.Reason},
		{"resource", &r.Resource},
		{"times", &r.Times},
		{"at", millis{&r.At}},
	}
}

// OpenRefusal is a refusal with the email or domain of the license that applies to its person, if one does.
type OpenRefusal struct {
	Refusal
	License string
}

func (r *OpenRefusal) columns() columns {
	const holder = `(SELECT COALESCE(licenses.email, licenses.domain) FROM licenses WHERE ` + eitherLicense + `
		ORDER BY licenses.email IS NULL LIMIT 1)`
	return append(r.Refusal.columns(), column{holder, orNull{&r.License}})
}

// These conditions tie a row of licenses to a row of refusals.
const (
	ownLicense    = `licenses.email = refusals.email`
	domainLicense = `licenses.domain = refusals.domain`
	eitherLicense = `(` + ownLicense + ` OR ` + domainLicense + `)`
)

// OpenRefusals lists refusals, newest first, less those that a license has answered since.
func (r Reader) OpenRefusals(ctx context.Context, now time.Time, page Page) ([]OpenRefusal, error) {
	// For an EXISTS, Postgres would read the whole table into a hash. A count has it use the index.
	isActive := func(license string) string {
		return `(SELECT COUNT(*) FROM licenses WHERE ` + statusAt + ` = 'active' AND ` + license + `) > 0`
	}
	changedSince := eitherLicense + ` AND licenses.updated_at > refusals.at`
	// Each NOT is one way in which a refusal has been answered.
	query := `SELECT ` + new(OpenRefusal).columns().names() + ` FROM refusals
		WHERE NOT (reason IN ('missing', 'expired', 'suspended', 'no_seat') AND ` + isActive(ownLicense) + `)
		AND NOT (reason IN ('missing', 'expired') AND ` + isActive(domainLicense) + `)
		AND NOT (reason IN ('suspended', 'workspace') AND ` + isActive(changedSince) + `)
		AND NOT (reason = 'no_seat' AND (SELECT COUNT(*) FROM seats WHERE seats.email = refusals.email) > 0)
		ORDER BY at DESC, email`
	return all[OpenRefusal](ctx, r, query+page.clause(), millis{&now})
}

// AddRefusals stores refusals, one row for each person. Of all rows, about the newest keep stay.
func (tx Tx) AddRefusals(ctx context.Context, refusals []Refusal, keep int) error {
	refusals, err := tx.withoutErasedPeople(ctx, refusals)
	if err != nil {
		return err
	}
	err = insertAll(ctx, tx, "refusals", refusals, `ON CONFLICT (email) DO UPDATE SET reason = excluded.reason,
		resource = excluded.resource, times = refusals.times + excluded.times, at = excluded.at`)
	if err != nil {
		return err
	}
	cutOff := `SELECT at FROM refusals ORDER BY at DESC` + Page{Limit: 1, Offset: keep}.clause()
	_, err = tx.exec(ctx, `DELETE FROM refusals WHERE at < (`+cutOff+`)`)
	return err
}

// withoutErasedPeople leaves out the refusals that waited in memory while their people were erased. Someone who never
// had an account cannot be told from those, so the time in question is kept short.
func (tx Tx) withoutErasedPeople(ctx context.Context, refusals []Refusal) ([]Refusal, error) {
	const requestTime = 5 * time.Second
	if len(refusals) == 0 {
		return nil, nil
	}
	oldest := slices.MinFunc(refusals, func(a, b Refusal) int { return a.At.Compare(b.At) })
	emails := NamesOf(refusals, func(r *Refusal) string { return r.Email })
	erased, err := tx.erasedAmong(ctx, oldest.At.Add(-requestTime), "email", emails)
	return slices.DeleteFunc(slices.Clone(refusals), func(r Refusal) bool { return erased[r.Email] }), err
}

// DeleteRefusal takes a person off the list.
func (tx Tx) DeleteRefusal(ctx context.Context, email string) error {
	_, err := tx.uncached().exec(ctx, `DELETE FROM refusals WHERE email = $1`, email)
	return err
}
