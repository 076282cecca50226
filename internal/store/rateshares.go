package store

import (
	"context"
	"fmt"
	"time"
)

// RateShare is a part of one caller's rate limit that a replica has taken. At first Permits is how many requests the
// replica may let through. Once the share is settled, it is how many it did.
type RateShare struct {
	ID      string
	Caller  string
	Permits int
	// CountsUntil is when the last of them leaves the limit's window.
	CountsUntil time.Time
}

func (s *RateShare) columns() columns {
	return columns{
		{"id", &s.ID},
		{"caller", &s.Caller},
		{"permits", &s.Permits},
		{"counts_until", millis{&s.CountsUntil}},
	}
}

var rateShareColumns = new(RateShare).columns().names()

// TakeRateShare stores the settled shares, and then asks decide for a new one. decide sees all the caller's shares
// that still count. The share that it returns is stored, unless it has no permits.
// Replicas that ask for the same caller take turns.
func (s *Store) TakeRateShare(
	ctx context.Context, caller string, now time.Time, settled []RateShare, decide func([]RateShare) RateShare,
) error {
	if err := checkText([]any{caller}); err != nil {
		return err
	}
	lockCaller := fmt.Sprintf(`SELECT %s, pg_advisory_xact_lock(hashtextextended(%s, 0))`, skipDisk, textLiteral(caller))
	sqlTx, err := s.postgres.beginInTurn(ctx, s.postgres.fleeting, turn{statement: lockCaller})
	if err != nil {
		return fmt.Errorf("begin: %w", err)
	}
	defer func() { _ = sqlTx.Rollback() }() // It fails harmlessly after a commit.
	tx := Tx{Reader{sqlTx}}

	if err := tx.putRateShares(ctx, settled); err != nil {
		return err
	}
	held, err := all[RateShare](ctx, tx.Reader, `SELECT `+rateShareColumns+` FROM rate_shares
		WHERE caller = $1 AND counts_until > $2 AND permits > 0`, caller, millis{&now})
	if err != nil {
		return err
	}
	if share := decide(held); share.Permits > 0 {
		if err := tx.putRateShares(ctx, []RateShare{share}); err != nil {
			return err
		}
	}
	return sqlTx.Commit()
}

// SettleRateShares stores how much of each share was used, which frees the rest.
func (s *Store) SettleRateShares(ctx context.Context, settled []RateShare) error {
	return s.postgres.fleetingTx().putRateShares(ctx, settled)
}

func (tx Tx) putRateShares(ctx context.Context, shares []RateShare) error {
	return insertAll(ctx, tx, "rate_shares", shares,
		`ON CONFLICT (id) DO UPDATE SET permits = excluded.permits, counts_until = excluded.counts_until`)
}

// PruneRateShares removes the shares that no longer count.
func (s *Store) PruneRateShares(ctx context.Context, now time.Time) error {
	_, err := s.postgres.fleetingTx().exec(ctx, `DELETE FROM rate_shares
		WHERE id IN (SELECT id FROM rate_shares WHERE counts_until <= $1 FOR UPDATE SKIP LOCKED)`, millis{&now})
	return err
}
