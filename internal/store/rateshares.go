package store

import (
	"context"
	"fmt"
	"time"
)

// RateShare is a number of requests that one replica may let a caller make, or has let them.
type RateShare struct {
	ID      string
	Caller  string
	Permits int
	// CountsUntil is when the last of them leaves the limit's window.
	CountsUntil time.Time
}

const rateShareColumns = `id, caller, permits, counts_until`

func (s *RateShare) fields() []any {
	return []any{&s.ID, &s.Caller, &s.Permits, millis{&s.CountsUntil}}
}

// TakeRateShare stores settled shares, then shows decide those of the caller's that still count, and stores the one
// that it returns unless that is empty. For one caller, replicas take turns.
func (s *Store) TakeRateShare(
	ctx context.Context, caller string, now time.Time, settled []RateShare, decide func([]RateShare) RateShare,
) error {
	if err := checkText([]any{caller}); err != nil {
		return err
	}
	sqlTx, err := s.postgres.beginInTurn(ctx, s.postgres.fleeting, turn{
		statement: fmt.Sprintf(`SELECT %s, pg_advisory_xact_lock(hashtextextended(%s, 0))`, skipDisk, textLiteral(caller)),
	})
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
	return Tx{Reader{s.postgres.fleeting}}.putRateShares(ctx, settled)
}

func (tx Tx) putRateShares(ctx context.Context, shares []RateShare) error {
	return insertAll(ctx, tx, "rate_shares", rateShareColumns, shares,
		`ON CONFLICT (id) DO UPDATE SET permits = excluded.permits, counts_until = excluded.counts_until`)
}

// PruneRateShares removes the shares that no longer count.
func (s *Store) PruneRateShares(ctx context.Context, now time.Time) error {
	_, err := Tx{Reader{s.postgres.fleeting}}.exec(ctx, `DELETE FROM rate_shares
		WHERE id IN (SELECT id FROM rate_shares WHERE counts_until <= $1 FOR UPDATE SKIP LOCKED)`, millis{&now})
	return err
}
