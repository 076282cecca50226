package store

import (
	"context"
	"time"
)

// NextReview returns the earliest ReviewAt of any license, or the zero time.
func (r Reader) NextReview(ctx context.Context) (time.Time, error) {
	return r.moment(ctx, `SELECT review_at FROM licenses WHERE review_at IS NOT NULL ORDER BY review_at LIMIT 1`)
}

// LicensesToReview lists licenses whose ReviewAt has come. The latest are first, so that a backlog holds up no news.
func (r Reader) LicensesToReview(ctx context.Context, now time.Time, limit int) ([]CountedLicense, error) {
	query := countedLicenses + `WHERE review_at <= $1 ORDER BY review_at DESC` + Page{Limit: limit}.clause()
	return all[CountedLicense](ctx, r, query, millis{&now})
}

// PostponeReview sets a later ReviewAt, or with the zero time none.
func (tx Tx) PostponeReview(ctx context.Context, licenseID string, at time.Time) error {
	return tx.uncached().execOne(ctx, `UPDATE licenses SET review_at = $2 WHERE id = $1`, licenseID, millis{&at})
}

// ReviewAllSourced makes every license that has stored sources due for a review.
func (tx Tx) ReviewAllSourced(ctx context.Context, now time.Time) error {
	_, err := tx.uncached().exec(ctx, `UPDATE licenses SET review_at = $1
		WHERE id IN (SELECT license_id FROM license_sources) AND (review_at IS NULL OR review_at > $1)`, millis{&now})
	return err
}
