package store

import "context"

// keptUsageNotes is how many notes a replica can miss before it has to read each payer's calls again.
const keptUsageNotes = 64

// A payer's name is an account's id, or one of these with more.
const (
	// UnmeteredSuffix follows the name that a payer's unmetered calls are stored under.
	UnmeteredSuffix = " unmetered"
	// SeatPrefix comes before a purchase's id, a colon and the number of one of its seats.
	SeatPrefix = "seat:"
)

// CallsByPayer is counts of calls in one month.
type CallsByPayer map[string]int64

// MonthlyCalls returns how many calls a payer made in a month, such as "2026-01".
func (r Reader) MonthlyCalls(ctx context.Context, payer, month string) (int64, error) {
	return r.often().number(ctx, `SELECT calls FROM monthly_calls WHERE payer = $1 AND month = $2`, payer, month)
}

const addToMonth = ` ON CONFLICT (payer, month) DO UPDATE SET calls = monthly_calls.calls + excluded.calls`

// AddMonthlyCalls counts calls. On Postgres it also leaves a UsageNote. It takes one statement, however many pay.
func (s *Store) AddMonthlyCalls(ctx context.Context, tx Tx, month string, calls CallsByPayer) error {
	added := asJSON[CallsByPayer]{&calls}
	if !s.Shared() {
		// Without a WHERE, SQLite would take the ON for a join's.
		_, err := tx.exec(ctx, `INSERT INTO monthly_calls (payer, month, calls)
			SELECT key, $1, value FROM json_each($2) WHERE true`+addToMonth, month, added)
		return err
	}
	_, err := tx.exec(ctx, `WITH added AS (
			INSERT INTO monthly_calls (payer, month, calls)
			SELECT key, $1::text, value::bigint FROM json_each_text($2::text::json)`+addToMonth+` RETURNING payer, calls
		),
		next AS (SELECT COALESCE(MAX(number), 0) + 1 AS number FROM usage_notes),
		pruned AS (DELETE FROM usage_notes WHERE number <= (SELECT number FROM next) - $3)
		INSERT INTO usage_notes (number, month, calls)
		SELECT (SELECT number FROM next), $1::text, json_object_agg(payer, calls)::text FROM added`,
		month, added, keptUsageNotes)
	return err
}

// UsageNote tells every replica the new counts of the payers whom one write has added to.
type UsageNote struct {
	// Number counts the notes, from 1.
	Number int64
	Month  string
	Calls  CallsByPayer
}

func (n *UsageNote) columns() columns {
	return columns{
		{"number", &n.Number},
		{"month", &n.Month},
		{"calls", asJSON[CallsByPayer]{&n.Calls}},
	}
}

// UsageNotesAfter returns the notes that follow the one with this number, or for zero all, oldest first.
// It also reports whether none is missing.
func (r Reader) UsageNotesAfter(ctx context.Context, number int64) (notes []UsageNote, complete bool, err error) {
	// The note that was seen last comes too, without its counts, to show that it is still there.
	notes, err = all[UsageNote](ctx, r, `SELECT number, month, CASE WHEN number = $1 THEN '{}' ELSE calls END
		FROM usage_notes WHERE number >= $1 ORDER BY number`, number)
	switch {
	case err != nil || len(notes) == 0:
		return nil, number == 0, err
	case notes[0].Number == number:
		return notes[1:], true, nil
	}
	return notes, notes[0].Number == number+1, nil
}
