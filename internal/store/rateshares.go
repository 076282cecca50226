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

// TakeRateShare stores the settled shares, and then asks decide for a new one. decide sees the caller's shares and the
// standing parts, as far as they still count. The share that it returns is stored, unless it has no permits.
// Replicas that ask for the same caller take turns.
func (s *Store) TakeRateShare(
	ctx context.Context, caller string, now time.Time, settled []RateShare, decide func([]RateShare) RateShare,
) error {
	if err := checkText([]any{caller}); err != nil {
		return err
	}
	locks := `pg_advisory_xact_lock_shared(` + lockOf(StandingCaller) + `), pg_advisory_xact_lock(` + lockOf(caller) + `)`
	return s.changeRateShares(ctx, locks, func(tx Tx) error {
		if err := tx.putRateShares(ctx, settled); err != nil {
			return err
		}
		held, err := all[RateShare](ctx, tx.Reader, `SELECT `+rateShareColumns+` FROM rate_shares
			WHERE caller IN ($1, '') AND counts_until > $2 AND permits > 0`, caller, millis{&now})
		if err != nil {
			return err
		}
		return tx.putRateShareUnlessEmpty(ctx, decide(held))
	})
}

// TakeStandingPart is TakeRateShare for a standing part. decide sees the sum of each caller's shares, and under
// StandingCaller that of the standing parts. A sum counts until the last of its shares does.
func (s *Store) TakeStandingPart(ctx context.Context, now time.Time, decide func([]RateShare) RateShare) error {
	return s.changeRateShares(ctx, lockAllCallers, func(tx Tx) error {
		held, err := all[RateShare](ctx, tx.Reader, `SELECT '', caller, SUM(permits)::bigint, MAX(counts_until)
			FROM rate_shares WHERE counts_until > $1 AND permits > 0 GROUP BY caller`, millis{&now})
		if err != nil {
			return err
		}
		return tx.putRateShareUnlessEmpty(ctx, decide(held))
	})
}

// Spending is requests of one caller that a replica has let through from its standing part.
type Spending struct {
	Caller   string `json:"caller"`
	Requests int    `json:"requests"`
	Limit    int    `json:"lim"`
	// CountsUntil is in Unix milliseconds.
	CountsUntil int64 `json:"until"`
}

// ReportSpending stores a standing part anew, and turns what was spent of it into shares, so that it can be spent
// again. It returns the callers whose limits had room for that. A part with no permits is given back, and leaves room
// for all.
func (s *Store) ReportSpending(
	ctx context.Context, part RateShare, spent []Spending, now time.Time,
) (accepted []string, _ error) {
	const report = `INSERT INTO rate_shares (id, caller, permits, counts_until)
		SELECT $1::text || row_number() OVER (), caller, requests, until
		FROM json_to_recordset($2::text::json) AS spent (caller text, requests bigint, lim bigint, until bigint)
		WHERE $4 OR requests
			+ (SELECT COALESCE(SUM(permits), 0) ` + sharesOf + `spent.caller)
			+ (SELECT COALESCE(SUM(div(lim * permits, 1000)), 0) ` + sharesOf + `'') <= lim
		RETURNING caller`
	err := s.changeRateShares(ctx, lockAllCallers, func(tx Tx) (err error) {
		if err := tx.putRateShares(ctx, []RateShare{part}); err != nil || len(spent) == 0 {
			return err
		}
		accepted, err = tx.writing().texts(ctx, report, NewID(), asJSON[[]Spending]{&spent}, millis{&now}, part.Permits == 0)
		return err
	})
	if err != nil {
		return nil, err
	}
	return accepted, nil
}

// sharesOf finds the shares that count at the time $3. A caller must follow.
const sharesOf = `FROM rate_shares WHERE counts_until > $3 AND caller = `

// lockAllCallers keeps every other replica from taking a share.
var lockAllCallers = `pg_advisory_xact_lock(` + lockOf(StandingCaller) + `)`

func lockOf(caller string) string { return `hashtextextended(` + textLiteral(caller) + `, 0)` }

// changeRateShares runs a transaction that holds these locks, outside the writers' turn.
func (s *Store) changeRateShares(ctx context.Context, locks string, change func(Tx) error) error {
	sqlTx, err := s.postgres.beginInTurn(ctx, s.postgres.fleeting, turn{statement: `SELECT ` + skipDisk + `, ` + locks})
	if err != nil {
		return fmt.Errorf("begin: %w", err)
	}
	defer func() { _ = sqlTx.Rollback() }() // It fails harmlessly after a commit.
	if err := change(newTx(Reader{sqlTx})); err != nil {
		return err
	}
	return sqlTx.Commit()
}

func (tx Tx) putRateShareUnlessEmpty(ctx context.Context, share RateShare) error {
	if share.Permits == 0 {
		return nil
	}
	return tx.putRateShares(ctx, []RateShare{share})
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

// StandingCaller is the Caller of a standing part: a share of everyone's limit, whose Permits are thousandths.
const StandingCaller = ""
