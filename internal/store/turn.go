package store

import (
	"context"
	"database/sql"
	"fmt"
	"time"
)

// skipDisk is an expression that spares the commit of its transaction the wait for the disk.
const skipDisk = `set_config('synchronous_commit', 'off', true)`

// turn is a lock for which replicas queue, and which lasts until the transaction ends.
type turn struct {
	// statement takes the lock. It has no arguments, so that it shares a round trip with the settings around it.
	statement string
	// giveUp, unless zero, is when to stop waiting.
	giveUp time.Time
}

// beginInTurn begins a transaction that holds a lock, and that loses it if this replica vanishes.
//
// It leaves the queue at intervals and joins it again. Otherwise each waiting transaction of a vanished host would
// get the lock in turn, and hold it for a whole silence.
func (p *postgres) beginInTurn(ctx context.Context, db *sql.DB, t turn) (*sql.Tx, error) {
	opening := fmt.Sprintf(`%s SET LOCAL lock_timeout = %d; %s; SET LOCAL lock_timeout TO DEFAULT`,
		p.limitSilence(), (p.silence / 4).Milliseconds(), t.statement)
	for {
		tx, err := beginWith(ctx, db, opening)
		late := !t.giveUp.IsZero() && time.Now().After(t.giveUp)
		if late || !hasCode(err, codeLockTimeout) {
			return tx, err
		}
	}
}

// limitSilence returns statements that have Postgres end the transaction if it is left idle, and that mark it for the
// other replicas' watch, which sees to the silences that Postgres does not time.
func (p *postgres) limitSilence() string {
	return fmt.Sprintf(`SET LOCAL idle_in_transaction_session_timeout = %d; SET LOCAL application_name = '%s';`,
		p.silence.Milliseconds(), applicationName)
}

// beginWith begins a transaction, and runs its first statements. Later ones see all that was committed while
// those waited, whatever the database's default isolation.
func beginWith(ctx context.Context, db *sql.DB, statements string) (*sql.Tx, error) {
	tx, err := db.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelReadCommitted})
	if err != nil {
		return nil, err
	}
	if _, err := tx.ExecContext(ctx, statements); err != nil {
		_ = tx.Rollback() // The first error is the one that explains.
		return nil, err
	}
	return tx, nil
}

// textLiteral writes text as an expression of Postgres. In hex, nothing in it can be taken for SQL.
func textLiteral(text string) string {
	return fmt.Sprintf(`convert_from(decode('%x', 'hex'), 'UTF8')`, text)
}
