package store

import (
	"context"
	"database/sql"
	"time"
)

// MailedCode is a sign-in code that was sent to an address.
type MailedCode struct {
	ID    string
	Email string
	// Browser and Network are hashes of where it was asked for.
	Browser string
	Network string
	// Pool names the limit that it counts against.
	Pool string
	// ShortHash is of the six digits, and is empty until they are delivered. LongHash is of the code that nobody can guess.
	ShortHash string
	LongHash  string
	// Guesses counts the wrong ones from Browser, and OthersGuesses those from elsewhere.
	Guesses       int
	OthersGuesses int
	Spent         bool
	CreatedAt     time.Time
}

func (c *MailedCode) columns() columns {
	return columns{
		{"id", &c.ID},
		{"email", &c.Email},
		{"browser", &c.Browser},
		{"network", &c.Network},
		{"pool", &c.Pool},
		{"short_hash", &c.ShortHash},
		{"long_hash", &c.LongHash},
		{"guesses", &c.Guesses},
		{"others_guesses", &c.OthersGuesses},
		{"spent", &c.Spent},
		{"created_at", millis{&c.CreatedAt}},
	}
}

// MailedCodes lists those that an address has been sent after a time, newest first.
func (r Reader) MailedCodes(ctx context.Context, email string, after time.Time) ([]MailedCode, error) {
	return all[MailedCode](ctx, r, `SELECT `+new(MailedCode).columns().names()+` FROM mailed_codes
		WHERE email = $1 AND created_at > $2 ORDER BY created_at DESC, id DESC`, email, millis{&after})
}

// CountMailedCodes counts those of a pool after a time: all of them, and those that one network has asked for.
func (r Reader) CountMailedCodes(
	ctx context.Context, pool, network string, after time.Time,
) (inAll, fromNetwork int, _ error) {
	const query = `SELECT COUNT(*), COUNT(CASE WHEN network = $2 THEN 1 END) FROM mailed_codes
		WHERE pool = $1 AND created_at > $3`
	err := r.each(ctx, query, []any{pool, network, millis{&after}}, func(rows *sql.Rows) error {
		return rows.Scan(&inAll, &fromNetwork)
	})
	return inAll, fromNetwork, err
}

// CountWrongGuesses counts those at the codes of a pool that were mailed after a time.
func (r Reader) CountWrongGuesses(ctx context.Context, pool string, after time.Time) (int64, error) {
	return r.number(ctx, `SELECT COALESCE(SUM(guesses + others_guesses), 0) FROM mailed_codes
		WHERE pool = $1 AND created_at > $2`, pool, millis{&after})
}

// ActivateMailedCode makes a code's six digits work.
func (tx Tx) ActivateMailedCode(ctx context.Context, id, shortHash string) error {
	return tx.uncached().execOne(ctx, `UPDATE mailed_codes SET short_hash = $2 WHERE id = $1`, id, shortHash)
}

// AddMailedCode stores a new code.
func (tx Tx) AddMailedCode(ctx context.Context, c MailedCode) error {
	return tx.uncached().insert(ctx, "mailed_codes", c.columns())
}

// UpdateMailedCode stores a code's guesses, and whether it is spent.
func (tx Tx) UpdateMailedCode(ctx context.Context, c MailedCode) error {
	return tx.uncached().update(ctx, "mailed_codes", c.columns())
}

// DeleteMailedCode removes a code, so that it counts against no limit.
func (tx Tx) DeleteMailedCode(ctx context.Context, id string) error {
	return tx.uncached().execOne(ctx, `DELETE FROM mailed_codes WHERE id = $1`, id)
}

// PruneMailedCodes removes those from before a time.
func (tx Tx) PruneMailedCodes(ctx context.Context, before time.Time) error {
	_, err := tx.uncached().exec(ctx, `DELETE FROM mailed_codes WHERE created_at < $1`, millis{&before})
	return err
}
