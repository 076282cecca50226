package store

import (
	"context"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

const (
	// shortSilence stands in for defaultSilence.
	shortSilence = time.Second
	// hangLimit is far more than anything here takes, also on a busy machine.
	hangLimit = 20 * time.Second
)

func withSilence(silence time.Duration) Option { return func(o *options) { o.silence = silence } }

func unhanging(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), hangLimit)
	t.Cleanup(cancel)
	return ctx
}

func openReplica(t *testing.T, url string, with ...Option) *Store {
	t.Helper()
	with = append([]Option{withSilence(shortSilence)}, with...)
	return opener(func() (*Store, error) { return Open(unhanging(t), url, "", with...) }).must(t)
}

// onEachRoute runs a test on a new database, reached directly and through a pooler in transaction mode.
func onEachRoute(t *testing.T, test func(t *testing.T, url string)) {
	t.Run("direct", func(t *testing.T) {
		t.Parallel()
		test(t, pgtest.URL(t))
	})
	t.Run("pooled", func(t *testing.T) {
		t.Parallel()
		test(t, pgtest.Pooler(t, pgtest.URL(t)))
	})
}

func succeed(t *testing.T, what string, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%s: %v, want no error", what, err)
	}
}

// soon waits until try succeeds.
func soon(t *testing.T, what string, try func(context.Context) error) {
	t.Helper()
	ctx := unhanging(t)
	for err := try(ctx); err != nil; err = try(ctx) {
		if ctx.Err() != nil {
			t.Fatalf("%s: still %v after %v, want no error", what, err, hangLimit)
		}
		time.Sleep(20 * time.Millisecond)
	}
}

func awaitSignal(t *testing.T, what string, signal <-chan struct{}) {
	t.Helper()
	select {
	case <-signal:
	case <-time.After(hangLimit):
		t.Fatalf("waited %v in vain until %s", hangLimit, what)
	}
}

// otherProgram is a connection that is not Tollgate's.
func otherProgram(t *testing.T, url string, statements ...string) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(unhanging(t), url)
	succeed(t, "connect", err)
	t.Cleanup(func() { hangUp(conn) })
	for _, statement := range statements {
		_, err := conn.Exec(unhanging(t), statement)
		succeed(t, statement, err)
	}
	return conn
}

func writeNothing(ctx context.Context, s *Store) error {
	return s.Write(ctx, func(Tx) error { return nil })
}

func takeShare(ctx context.Context, s *Store) error {
	const caller = `it's \ "ana"`
	return s.TakeRateShare(ctx, caller, noon, nil, func([]RateShare) RateShare {
		return RateShare{
			ID:          NewID(),
			Caller:      caller,
			Permits:     1,
			CountsUntil: noon.Add(time.Minute),
		}
	})
}

// useEveryPool gives reads the time limit that requests do.
func useEveryPool(ctx context.Context, s *Store) error {
	reading, cancel := context.WithTimeout(ctx, shortSilence/2)
	defer cancel()
	if err := s.Ping(reading); err != nil {
		return err
	}
	if err := writeNothing(ctx, s); err != nil {
		return err
	}
	return takeShare(ctx, s)
}

func openMailbox(t *testing.T, s *Store, replica string) *Mailbox {
	t.Helper()
	mailbox, err := s.OpenMailbox(unhanging(t), replica)
	succeed(t, "open a mailbox", err)
	t.Cleanup(mailbox.Close)
	return mailbox
}

func expectMail(t *testing.T, from *Store, to *Mailbox, replica string) {
	t.Helper()
	delivered, err := from.Post(unhanging(t), "sender", replica, "hello")
	if err != nil || !delivered {
		t.Fatalf("post: delivered %v, %v; want it delivered", delivered, err)
	}
	letters, err := to.Collect(unhanging(t))
	if err != nil || len(letters) != 1 || letters[0] != "hello" {
		t.Fatalf("collected %q, %v; want the one letter", letters, err)
	}
}
