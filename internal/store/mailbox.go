package store

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
)

// pollInterval is how often a mailbox that cannot listen asks for messages.
const pollInterval = 100 * time.Millisecond

// Mailbox receives one replica's messages. It is for one goroutine.
type Mailbox struct {
	conn    *pgx.Conn
	name    string
	silence time.Duration
	// polling is set when the connection cannot listen for notifications.
	polling bool
	// leasedAt is when a mailbox that polls last renewed its lease.
	leasedAt time.Time
}

// OpenMailbox makes the replica with this id known to the others.
func (s *Store) OpenMailbox(ctx context.Context, replica string) (*Mailbox, error) {
	conn, err := s.postgres.direct.connect(ctx)
	if err != nil {
		return nil, err
	}
	m := &Mailbox{
		conn:    conn,
		name:    mailboxPrefix + replica,
		silence: s.postgres.silence,
		polling: s.postgres.route.Polling,
	}
	if err := m.announce(ctx); err != nil {
		m.Close()
		return nil, err
	}
	return m, nil
}

// announce puts the mailbox on the list that openMailboxes reads.
func (m *Mailbox) announce(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, m.replyWait())
	defer cancel()
	if m.polling {
		return m.keepLease(ctx)
	}
	name := pgx.Identifier{m.name}.Sanitize()
	_, err := m.conn.Exec(ctx, `SET synchronous_commit = off; LISTEN `+name+`; SET application_name = `+name)
	return err
}

// heartbeat is how often a mailbox shows that it is alive, and finds out whether its connection is.
func (m *Mailbox) heartbeat() time.Duration { return m.silence / 4 }

// replyWait is how long a statement may take. With a heartbeat before it, that makes one silence.
func (m *Mailbox) replyWait() time.Duration { return m.silence * 3 / 4 }

// keepLease renews a polling mailbox's lease, at most once in a heartbeat.
func (m *Mailbox) keepLease(ctx context.Context) error {
	if time.Since(m.leasedAt) < m.heartbeat() {
		return nil
	}
	m.leasedAt = time.Now()
	_, err := m.conn.Exec(ctx, `INSERT INTO mail (recipient, id, letter)
		VALUES ($1, $2, `+leaseTime(`now() + make_interval(secs => $3)`)+`)
		ON CONFLICT (recipient, id) DO UPDATE SET letter = excluded.letter`,
		leaseRecipient, m.name, mailboxLife(m.silence).Seconds())
	return err
}

// Close takes the replica off the list, and ends the connection. If the first fails, the entry lapses by itself.
func (m *Mailbox) Close() {
	defer hangUp(m.conn)
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	if m.polling {
		_, _ = m.conn.Exec(ctx, `DELETE FROM mail WHERE recipient = $1 AND id = $2`, leaseRecipient, m.name)
		return
	}
	// Postgres goes on listing a connection for a moment after it has ended. A call sent here then would be lost.
	_, _ = m.conn.Exec(ctx, `RESET application_name`)
}

// Collect waits for messages, and takes them out.
func (m *Mailbox) Collect(ctx context.Context) ([]string, error) {
	for ctx.Err() == nil {
		letters, err := m.take(ctx)
		if err != nil || len(letters) > 0 {
			return letters, err
		}
		if err := m.await(ctx); err != nil {
			return nil, err
		}
	}
	return nil, ctx.Err()
}

// await returns when it is time to look for messages again.
func (m *Mailbox) await(ctx context.Context) error {
	if m.polling {
		backoff.Pause(ctx, pollInterval)
		return nil
	}
	waiting, cancel := context.WithTimeout(ctx, m.heartbeat())
	defer cancel()
	_, err := m.conn.WaitForNotification(waiting)
	if errors.Is(waiting.Err(), context.DeadlineExceeded) {
		return nil
	}
	return err
}

// take removes the messages that are there now, and returns them oldest first.
func (m *Mailbox) take(ctx context.Context) ([]string, error) {
	// Cancelling would break the connection, which Close needs in order to give back a lease.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), m.replyWait())
	defer cancel()
	if m.polling {
		if err := m.keepLease(ctx); err != nil {
			return nil, err
		}
	}
	rows, err := m.conn.Query(ctx, `WITH taken AS (DELETE FROM mail WHERE recipient = $1 RETURNING id, letter)
		SELECT letter FROM taken ORDER BY id COLLATE "C"`, m.name)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, pgx.RowTo[string])
}
