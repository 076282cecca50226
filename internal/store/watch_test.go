package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

// syncBytes is the length of Sync, the message that ends a statement of the extended protocol.
const syncBytes = 5

// meanwhile runs work that is meant to get stuck, until the test ends.
func meanwhile(t *testing.T, work func(context.Context) error) <-chan error {
	ctx := unhanging(t)
	ended := make(chan error, 1)
	var running sync.WaitGroup
	running.Go(func() { ended <- work(ctx) })
	t.Cleanup(running.Wait)
	return ended
}

// doomedReplica is one whose host can vanish.
func doomedReplica(t *testing.T, url string) (*Store, *pgtest.Relay) {
	t.Helper()
	relay := pgtest.NewRelay(t, url)
	s := openReplica(t, relay.URL())
	t.Cleanup(relay.Close)
	return s, relay
}

func writing(statement string, args ...any) func(context.Context, *Store) error {
	return func(ctx context.Context, s *Store) error {
		return s.Write(ctx, func(tx Tx) error {
			_, err := tx.exec(ctx, statement, args...)
			return err
		})
	}
}

// An argument shows only in the packet that runs a statement, and not in the one that prepares it.
const (
	lastWords  = "last words"
	hugeResult = `SELECT repeat($1, 1000) FROM generate_series(1, 5000)`
)

func TestLockOfAVanishedReplicaIsFreed(t *testing.T) {
	t.Parallel()
	for name, tc := range map[string]struct {
		at          string
		less        int
		doomed, try func(context.Context, *Store) error
	}{
		"after the update":        {"UPDATE changes", 0, writeNothing, writeNothing},
		"inside a message":        {lastWords, 30, writing(`SELECT $1::text`, lastWords), writeNothing},
		"before a statement ends": {lastWords, syncBytes, writing(`SELECT $1::text`, lastWords), writeNothing},
		"inside a result":         {lastWords, 0, writing(hugeResult, lastWords), writeNothing},
		"with a rate share":       {"pg_advisory_xact_lock", 0, takeShare, takeShare},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			onEachRoute(t, func(t *testing.T, url string) {
				survivor := openReplica(t, url)
				doomed, relay := doomedReplica(t, url)
				vanished := relay.VanishAt(tc.at, tc.less)
				stuck := meanwhile(t, func(ctx context.Context) error { return tc.doomed(ctx, doomed) })
				awaitSignal(t, "the relay vanishes", vanished)
				awaitSessions(t, survivor, 1, `state <> 'idle' AND wait_event_type = 'Client'`)
				succeed(t, "the other replica", tc.try(unhanging(t), survivor))
				if err := <-stuck; err == nil || errors.Is(err, context.DeadlineExceeded) {
					t.Errorf("the vanished replica got %v, want its connection cut", err)
				}
			})
		})
	}
}

func awaitSessions(t *testing.T, s *Store, want int64, condition string) {
	t.Helper()
	soon(t, "sessions with "+condition, func(ctx context.Context) error {
		got, err := s.number(ctx, `SELECT count(*) FROM pg_stat_activity
			WHERE datname = current_database() AND `+condition)
		if err == nil && got < want {
			return fmt.Errorf("%d of %d", got, want)
		}
		return err
	})
}

func TestVanishedWritersInTheQueueDoNotEachGetATurn(t *testing.T) {
	t.Parallel()
	const replicas, silence = 4, 2 * time.Second
	url := pgtest.URL(t)
	survivor := openReplica(t, url, withSilence(silence))
	relay := pgtest.NewRelay(t, url)
	var doomed []*Store
	for range replicas {
		doomed = append(doomed, openReplica(t, relay.URL(), withSilence(silence)))
	}
	t.Cleanup(relay.Close)
	for _, s := range slices.Concat(doomed, doomed) {
		meanwhile(t, func(ctx context.Context) error {
			return s.Write(ctx, func(Tx) error {
				<-ctx.Done()
				return nil
			})
		})
	}
	awaitSessions(t, survivor, replicas*postgresWriters-1, `wait_event_type = 'Lock'`)
	relay.Vanish()
	// With a turn each, they would take eight silences.
	ctx, cancel := context.WithTimeout(t.Context(), 3*silence)
	defer cancel()
	succeed(t, "a write within three silences", writeNothing(ctx, survivor))
}

func TestMigrationOfAVanishedReplicaIsTakenOver(t *testing.T) {
	t.Parallel()
	onEachRoute(t, func(t *testing.T, url string) {
		relay := pgtest.NewRelay(t, url)
		vanished := relay.VanishAt("CREATE TABLE rate_shares", 0)
		meanwhile(t, func(ctx context.Context) error {
			_, err := Open(ctx, relay.URL(), "", withSilence(shortSilence))
			return err
		})
		t.Cleanup(relay.Close)
		awaitSignal(t, "the relay vanishes", vanished)
		succeed(t, "use the migrated database", useEveryPool(unhanging(t), openReplica(t, url)))
	})
}

func TestVanishedReaderDoesNotHoldUpAChangeOfSchema(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	survivor := openReplica(t, url)
	doomed, relay := doomedReplica(t, url)
	relay.VanishAt(lastWords, 0)
	meanwhile(t, func(ctx context.Context) error {
		_, err := doomed.texts(ctx, hugeResult+` LEFT JOIN accounts ON false`, lastWords)
		return err
	})
	awaitSessions(t, survivor, 1, `wait_event = 'ClientWrite'`)
	succeed(t, "alter the table", writing(`ALTER TABLE accounts ADD extra TEXT`)(unhanging(t), survivor))
}

func TestOfOtherSilentSessionsOnlyOneWithTheWritersTurnIsEnded(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	s := openReplica(t, url)
	dump := otherProgram(t, url, `BEGIN`, `SELECT FROM changes, accounts`)
	meanwhile(t, func(ctx context.Context) error {
		_, err := s.readers.ExecContext(ctx, `ALTER TABLE accounts ADD extra TEXT`)
		return err
	})
	otherProgram(t, url, `BEGIN`, takeTurn)
	succeed(t, "write", writeNothing(unhanging(t), s))
	time.Sleep(shortSilence)
	_, err := dump.Exec(unhanging(t), `COMMIT`)
	succeed(t, "the session that only reads", err)
}

func TestLongWriteFinishesAndOthersWaitForIt(t *testing.T) {
	t.Parallel()
	onEachRoute(t, func(t *testing.T, url string) {
		slow, other := openReplica(t, url), openReplica(t, url)
		began := make(chan struct{})
		ended := meanwhile(t, func(ctx context.Context) error {
			return slow.Write(ctx, func(tx Tx) error {
				close(began)
				for until := time.Now().Add(2 * shortSilence); time.Now().Before(until); time.Sleep(shortSilence / 10) {
					if _, err := tx.exec(ctx, `SELECT $1::text`, "one of many"); err != nil {
						return err
					}
				}
				_, err := tx.exec(ctx, `SELECT pg_sleep($1)`, (3 * shortSilence).Seconds())
				return err
			})
		})
		awaitSignal(t, "the long write begins", began)
		succeed(t, "the write that waits", writeNothing(unhanging(t), other))
		succeed(t, "the long write", <-ended)
	})
}

func TestVanishedReplicaLeavesTheList(t *testing.T) {
	t.Parallel()
	onEachRoute(t, func(t *testing.T, url string) {
		survivor := openReplica(t, url)
		doomed, relay := doomedReplica(t, url)
		alive := openMailbox(t, survivor, "alive")
		meanwhile(t, func(ctx context.Context) error {
			_, err := alive.Collect(ctx)
			return err
		})
		expectMail(t, survivor, openMailbox(t, doomed, "doomed"), "doomed")
		relay.Vanish()
		defer relay.Close()
		soon(t, "only the living replica is listed", func(ctx context.Context) error {
			listed, err := survivor.Replicas(ctx)
			if err != nil || !slices.Equal(listed, []string{"alive"}) {
				return fmt.Errorf("%q, %w", listed, err)
			}
			return nil
		})
		succeed(t, "prune", survivor.PruneMail(unhanging(t)))
		want := int64(0)
		if survivor.Route().Polling {
			want = 1
		}
		if rows, err := survivor.number(unhanging(t), `SELECT count(*) FROM mail`); err != nil || rows != want {
			t.Errorf("%d rows of mail are left, %v; want %d", rows, err, want)
		}
	})
}
