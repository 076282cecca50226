package store

import (
	"context"
	"database/sql"
	"errors"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

// fillPools opens every connection that the pools may hold.
func fillPools(t *testing.T, s *Store) {
	t.Helper()
	for _, pool := range []*sql.DB{s.readers, s.writer, s.postgres.fleeting} {
		for range pool.Stats().MaxOpenConnections {
			conn, err := pool.Conn(unhanging(t))
			succeed(t, "connect", err)
			defer conn.Close()
		}
	}
}

func expectRecovery(t *testing.T, s *Store) {
	t.Helper()
	soon(t, "every pool works", func(ctx context.Context) error { return useEveryPool(ctx, s) })
	soon(t, "the mailbox opens", func(ctx context.Context) error {
		mailbox, err := s.OpenMailbox(ctx, "back")
		if err == nil {
			defer mailbox.Close()
			expectMail(t, s, mailbox, "back")
		}
		return err
	})
}

func expectReadOnly(t *testing.T, s *Store) {
	t.Helper()
	soon(t, "Ping says that the database is read-only", func(ctx context.Context) error {
		if err := s.Ping(ctx); !errors.Is(err, errReadOnly) {
			return errors.Join(errors.New("another answer"), err)
		}
		return nil
	})
	if _, err := s.Epoch(unhanging(t)); err == nil {
		t.Error("a read-only database gave an epoch, want an error")
	}
	if err := writeNothing(unhanging(t), s); err == nil {
		t.Error("a read-only database took a write, want an error")
	}
}

// bothHosts returns the first URL with the host of the second added.
func bothHosts(t *testing.T, first, second string) string {
	t.Helper()
	one, firstErr := url.Parse(first)
	two, secondErr := url.Parse(second)
	succeed(t, "parse", errors.Join(firstErr, secondErr))
	return strings.Replace(first, one.Host, one.Host+","+two.Host, 1)
}

func TestDeadConnectionsAreShedTogether(t *testing.T) {
	t.Parallel()
	database := pgtest.URL(t)
	s, relay := doomedReplica(t, database)
	fillPools(t, s)
	mailbox := openMailbox(t, s, "one")
	relay.Vanish()
	relay.LeadTo(database)
	if _, err := mailbox.Collect(unhanging(t)); err == nil {
		t.Error("a dead mailbox collected, want an error")
	}
	time.Sleep(trustedIdle)
	succeed(t, "the first read", s.Ping(unhanging(t)))
	expectRecovery(t, s)
}

func TestFirstWriteAfterABriefOutageGoesThrough(t *testing.T) {
	t.Parallel()
	server := pgtest.Start(t)
	s := openReplica(t, server.URL())
	fillPools(t, s)
	server.Crash(t)
	if _, err := s.OpenMailbox(unhanging(t), "one"); err == nil {
		t.Fatal("a mailbox opened on a crashed server, want an error")
	}
	server.Restart(t)
	succeed(t, "the first write", writeNothing(unhanging(t), s))
}

func TestSilentHostOfSeveralIsPassedOver(t *testing.T) {
	t.Parallel()
	database := pgtest.URL(t)
	relay := pgtest.NewRelay(t, database)
	s := openReplica(t, bothHosts(t, relay.URL(), database))
	t.Cleanup(relay.Close)
	fillPools(t, s)
	relay.Vanish()
	expectRecovery(t, s)
}

func TestFailoverThroughAStandby(t *testing.T) {
	t.Parallel()
	primary := pgtest.Start(t)
	relay := pgtest.NewRelay(t, primary.URL())
	oneName := openReplica(t, relay.URL())
	// With one session, the pooler has no other to offer than the one that it opened on the standby.
	pooled := openReplica(t, pgtest.Pooler(t, relay.URL(), "server_login_retry = 0.1", "default_pool_size = 1"))
	next, bystander := primary.Standby(t), primary.Standby(t)
	twoHosts := openReplica(t, bothHosts(t, bothHosts(t, bystander.URL(), next.URL()), primary.URL()))
	replicas := []*Store{oneName, pooled, twoHosts}
	for _, s := range replicas {
		fillPools(t, s)
	}

	relay.LeadTo(bystander.URL())
	primary.Crash(t)
	for _, s := range replicas {
		expectReadOnly(t, s)
	}
	next.Promote(t)
	relay.LeadTo(next.URL())
	for _, s := range replicas {
		expectRecovery(t, s)
	}
}

func TestSessionsThatBeganReadOnlyAreNotKept(t *testing.T) {
	t.Parallel()
	onEachRoute(t, func(t *testing.T, url string) {
		s := openReplica(t, url)
		admin := otherProgram(t, url)
		// A pooler may give the admin a read-only session too.
		alter := func(change, then string) {
			_, err := admin.Exec(unhanging(t), `BEGIN READ WRITE; ALTER DATABASE `+admin.Config().Database+` `+change+
				`; COMMIT; `+then)
			if err != nil && !hasCode(err, "57P01") {
				t.Fatalf("%s: %v, want no error but the end of the session", change, err)
			}
		}
		alter(`SET default_transaction_read_only = on`, `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
			WHERE datname = current_database() ORDER BY pid = pg_backend_pid()`)
		expectReadOnly(t, s)
		admin = otherProgram(t, url)
		alter(`RESET default_transaction_read_only`, ``)
		expectRecovery(t, s)
	})
}

func TestOpenConnectionsThatTurnReadOnlyAreNoticed(t *testing.T) {
	t.Parallel()
	server := pgtest.Start(t)
	reading := openReplica(t, server.URL())
	writing := openReplica(t, server.URL())
	fillPools(t, reading)
	fillPools(t, writing)
	mailbox := openMailbox(t, reading, "one")
	otherProgram(t, server.URL(), `ALTER SYSTEM SET default_transaction_read_only = on`, `SELECT pg_reload_conf()`)
	expectReadOnly(t, reading)
	if _, err := mailbox.Collect(unhanging(t)); !hasCode(err, codeReadOnly) {
		t.Errorf("the mailbox got %v, want to be told of the read-only database", err)
	}
	if err := writeNothing(unhanging(t), writing); !hasCode(err, codeReadOnly) {
		t.Errorf("a write got %v, want to be told of the read-only database", err)
	}
	if err := takeShare(unhanging(t), writing); !errors.Is(err, errReadOnly) {
		t.Errorf("another pool got %v, want it to have connected anew and found %v", err, errReadOnly)
	}
	otherProgram(t, server.URL(), `ALTER SYSTEM RESET default_transaction_read_only`, `SELECT pg_reload_conf()`)
	expectRecovery(t, reading)
	expectRecovery(t, writing)
}
