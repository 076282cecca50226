package store

import (
	"context"
	"fmt"
	"time"
)

const (
	// mailboxPrefix, with a replica's id after it, names that replica's mailbox.
	mailboxPrefix = "tollgate-replica-"
	// leaseRecipient marks a row of mail that is no message. Its id names a mailbox, and its letter says until when.
	leaseRecipient = "tollgate-lease"
)

// mailboxLife is how long a mailbox counts as open after its last sign of life. It is longer than a silence, because
// a replica of an older version gives a sign only once in each silence.
func mailboxLife(silence time.Duration) time.Duration { return silence * 3 / 2 }

// leaseTime writes a time of Postgres as text that sorts like it.
func leaseTime(expression string) string {
	return `to_char((` + expression + `) AT TIME ZONE 'UTC', 'YYYYMMDDHH24MISSMS')`
}

// openMailboxes lists the replicas. One that listens is alive for as long as its connection is in use, so Postgres's
// own list of connections has it. One that polls has no session to show, and keeps a lease.
// Another role's connections hide their state_change.
var openMailboxes = fmt.Sprintf(`SELECT application_name AS name FROM pg_stat_activity
	WHERE datname = current_database() AND starts_with(application_name, '%s')
	AND (state_change IS NULL OR state_change > now() - make_interval(secs => %f))
	UNION SELECT id FROM mail WHERE recipient = '%s' AND letter > %s`,
	mailboxPrefix, mailboxLife(defaultSilence).Seconds(), leaseRecipient, leaseTime(`now()`))

// postQuery stores the letter $2, under the id $1, for the mailbox $4, and wakes that mailbox.
// If $4 is the bare prefix, it does so for every open mailbox but the sender's, which is $3.
var postQuery = `WITH sent AS (
	INSERT INTO mail (recipient, id, letter) SELECT name, $1, $2 FROM (` + openMailboxes + `) AS open
	WHERE name <> $3 AND $4 IN (name, '` + mailboxPrefix + `') RETURNING recipient
) SELECT pg_notify(recipient, '')::text || ` + skipDisk + ` FROM sent`

// Post sends a message to one replica or, if to is empty, to all but its sender.
// It reports whether any was there to take it.
func (s *Store) Post(ctx context.Context, from, to, letter string) (delivered bool, _ error) {
	fleeting := Reader{s.postgres.fleeting}
	woken, err := fleeting.texts(ctx, postQuery, NewID(), letter, mailboxPrefix+from, mailboxPrefix+to)
	return len(woken) > 0, err
}

// Replicas lists the ids of the servers that are running on a shared database.
func (r Reader) Replicas(ctx context.Context) ([]string, error) {
	return r.texts(ctx, `SELECT substr(name, $1) FROM (`+openMailboxes+`) AS open`, len(mailboxPrefix)+1)
}

// PruneMail removes the messages to replicas that are gone, and their leases.
func (s *Store) PruneMail(ctx context.Context) error {
	_, err := s.postgres.fleetingTx().exec(ctx, `DELETE FROM mail
		WHERE CASE recipient WHEN $1 THEN id ELSE recipient END NOT IN (`+openMailboxes+`)`, leaseRecipient)
	return err
}
