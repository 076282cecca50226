package store

import (
	"context"
	"time"
)

// AddRevocation notes that a person's license is revoked. Nothing that they have bought so far, and no seat that they
// hold, gives them another.
func (tx Tx) AddRevocation(ctx context.Context, l License, now time.Time) error {
	_, err := tx.uncached().exec(ctx, `INSERT INTO revocations (email, at) VALUES ($1, $2)
		ON CONFLICT (email) DO UPDATE SET at = excluded.at`, l.Email, millis{&now})
	if err != nil {
		return err
	}
	_, err = tx.uncached().exec(ctx, `INSERT INTO revoked_purchases (email, purchase_id)
		SELECT CAST($1 AS TEXT), id FROM purchases WHERE buyer_id IN (SELECT id FROM buyers WHERE email = $1)
		OR id IN (SELECT ref FROM license_sources WHERE license_id = $2)
		ON CONFLICT DO NOTHING`, l.Email, l.ID)
	return err
}

// RevokedAt returns when an email's license was last revoked, or the zero time.
func (r Reader) RevokedAt(ctx context.Context, email string) (time.Time, error) {
	return r.often().moment(ctx, `SELECT at FROM revocations WHERE email = $1`, email)
}

// RevokePurchase keeps one purchase from giving an email anything.
func (tx Tx) RevokePurchase(ctx context.Context, email, id string) error {
	_, err := tx.uncached().exec(ctx, `INSERT INTO revoked_purchases (email, purchase_id) VALUES ($1, $2)
		ON CONFLICT DO NOTHING`, email, id)
	return err
}

// RestorePurchases lets a buyer's purchases give an email something again.
func (tx Tx) RestorePurchases(ctx context.Context, email, buyerID string) error {
	_, err := tx.uncached().exec(ctx, `DELETE FROM revoked_purchases
		WHERE email = $1 AND purchase_id IN (SELECT id FROM purchases WHERE buyer_id = $2)`, email, buyerID)
	return err
}

// RevokedPurchases lists the ids of the purchases that give an email nothing.
func (r Reader) RevokedPurchases(ctx context.Context, email string) ([]string, error) {
	return r.texts(ctx, `SELECT purchase_id FROM revoked_purchases WHERE email = $1`, email)
}
