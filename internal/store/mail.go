package store

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
)

// A replica is alive for as long as its mailbox's connection is, so Postgres's own list of connections is the list of replicas.
const (
	mailboxPrefix = "tollgate-replica-"
	openMailboxes = `SELECT DISTINCT application_name AS name FROM pg_stat_activity
		WHERE datname = current_database() AND starts_with(application_name, '` + mailboxPrefix + `')`
	// mailboxPoll is how soon a connection that died in silence is noticed.
	mailboxPoll = 10 * time.Second
)

// Mailbox receives one replica's messages. It is for one goroutine.
type Mailbox struct {
	conn *pgx.Conn
	name string
}

// OpenMailbox makes the replica with this id known to the others.
func (s *Store) OpenMailbox(ctx context.Context, replica string) (*Mailbox, error) {
	conn, err := pgx.ConnectConfig(ctx, s.postgres)
	if err != nil {
		return nil, err
	}
	m := &Mailbox{conn: conn, name: mailboxPrefix + replica}
	name := pgx.Identifier{m.name}.Sanitize()
	if _, err := conn.Exec(ctx, `SET synchronous_commit = off; LISTEN `+name+`; SET application_name = `+name); err != nil {
		m.Close()
		return nil, err
	}
	return m, nil
}

// Close ends the connection.
func (m *Mailbox) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = m.conn.Close(ctx) // A connection that cannot say goodbye is closed all the same.
}

// Collect waits for messages, and takes them out.
func (m *Mailbox) Collect(ctx context.Context) ([]string, error) {
	for {
		if letters, err := m.take(ctx); err != nil || len(letters) > 0 {
			return letters, err
		}
		waiting, cancel := context.WithTimeout(ctx, mailboxPoll)
		_, err := m.conn.WaitForNotification(waiting)
		if cancel(); err != nil && !errors.Is(waiting.Err(), context.DeadlineExceeded) {
			return nil, err
		}
	}
}

func (m *Mailbox) take(ctx context.Context) ([]string, error) {
	ctx, cancel := context.WithTimeout(ctx, mailboxPoll)
	defer cancel()
	rows, err := m.conn.Query(ctx, `WITH taken AS (DELETE FROM mail WHERE recipient = $1 RETURNING id, letter) SELECT letter FROM taken ORDER BY id COLLATE "C"`, m.name)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, pgx.RowTo[string])
}

// Post sends a message to one replica or, if to is empty, to all but its sender. It reports whether any was there to take it.
func (s *Store) Post(ctx context.Context, from, to, letter string) (delivered bool, _ error) {
	woken, err := Reader{s.fleeting}.texts(ctx, `WITH sent AS (
		INSERT INTO mail (recipient, id, letter) SELECT name, $1, $2 FROM (`+openMailboxes+`) AS open
		WHERE name <> $3 AND $4 IN (name, '`+mailboxPrefix+`') RETURNING recipient
	) SELECT pg_notify(recipient, '')::text FROM sent`, NewID(), letter, mailboxPrefix+from, mailboxPrefix+to)
	return len(woken) > 0, err
}

// Replicas lists the ids of the servers that are running on a shared database.
func (r Reader) Replicas(ctx context.Context) ([]string, error) {
	return r.texts(ctx, `SELECT substr(name, $1) FROM (`+openMailboxes+`) AS open`, len(mailboxPrefix)+1)
}

// PruneMail removes the messages to replicas that are gone.
func (s *Store) PruneMail(ctx context.Context) error {
	_, err := Tx{Reader{s.fleeting}}.exec(ctx, `DELETE FROM mail WHERE recipient NOT IN (`+openMailboxes+`)`)
	return err
}
