package store

import "context"

// MonthlyCalls returns how many calls a payer made in a month, such as "2026-01".
func (r Reader) MonthlyCalls(ctx context.Context, payer, month string) (int64, error) {
	return r.number(ctx, `SELECT calls FROM monthly_calls WHERE payer = $1 AND month = $2`, payer, month)
}

// AddMonthlyCalls counts calls, and returns the month's total on all replicas.
func (tx Tx) AddMonthlyCalls(ctx context.Context, payer, month string, calls int64) (int64, error) {
	return tx.number(ctx, `INSERT INTO monthly_calls (payer, month, calls) VALUES ($1, $2, $3)
		ON CONFLICT (payer, month) DO UPDATE SET calls = monthly_calls.calls + excluded.calls
		RETURNING calls`, payer, month, calls)
}
