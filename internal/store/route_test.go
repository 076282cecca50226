package store

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

func TestReplicasWorkThroughAPoolerAndLeaveNothingInItsSessions(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string][]string{
		"as installed":            nil,
		"one session":             {"default_pool_size = 1"},
		"sessions in turn":        {"default_pool_size = 3", "server_round_robin = 1"},
		"max_prepared_statements": {"max_prepared_statements = 200"},
		"no prepared statements":  {"max_prepared_statements = 0"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if strings.Contains(name, "statements") && !pgtest.PoolerKeepsStatements(t) {
				t.Skip("PgBouncer has this setting from 1.21")
			}
			url := pgtest.Pooler(t, pgtest.URL(t), settings...)
			replicas := make([]*Store, 3)
			group, ctx := errgroup.WithContext(unhanging(t))
			for i := range replicas {
				group.Go(func() (err error) {
					replicas[i], err = Open(ctx, url, "")
					if err != nil {
						return err
					}
					t.Cleanup(func() { _ = replicas[i].Close() })
					return workOut(ctx, replicas[i])
				})
			}
			succeed(t, "replicas that start together", group.Wait())
			mailbox := openMailbox(t, replicas[0], "one")
			expectMail(t, replicas[1], mailbox, "one")
			mailbox.Close()
			if listed, err := replicas[1].Replicas(unhanging(t)); err != nil || len(listed) > 0 {
				t.Errorf("after closing its mailbox, %q is listed, %v; want none", listed, err)
			}
			for _, s := range replicas {
				succeed(t, "close", s.Close())
			}
			expectCleanSessions(t, url)
		})
	}
}

func workOut(ctx context.Context, s *Store) error {
	for range 10 {
		share := RateShare{ID: NewID(), Caller: "ana", CountsUntil: noon}
		err := errors.Join(s.Ping(ctx), writeNothing(ctx, s), takeShare(ctx, s), s.PruneRateShares(ctx, noon),
			s.SettleRateShares(ctx, []RateShare{share}), s.PruneMail(ctx))
		if err != nil {
			return err
		}
	}
	return nil
}

// expectCleanSessions looks into every session of a pooler, by keeping each one busy in turn.
func expectCleanSessions(t *testing.T, url string) {
	t.Helper()
	for seen, sessions := 0, 1; seen < sessions; seen++ {
		var left []string
		err := otherProgram(t, url, `BEGIN`).QueryRow(unhanging(t), `SELECT
			(SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()
				AND backend_type = 'client backend'),
			ARRAY(SELECT name FROM pg_prepared_statements UNION SELECT pg_listening_channels()
				UNION SELECT name FROM pg_settings WHERE source = 'session' AND name <> 'application_name'
				UNION SELECT locktype FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid())`,
			pgx.QueryExecModeSimpleProtocol).Scan(&sessions, &left)
		if err != nil || len(left) > 0 {
			t.Fatalf("a session holds %q, %v; want nothing", left, err)
		}
	}
}

func TestRouteIsFoundOut(t *testing.T) {
	t.Parallel()
	direct := pgtest.URL(t)
	pooled := pgtest.Pooler(t, direct)
	sessions := pgtest.Pooler(t, direct, "pool_mode = session")
	for name, tc := range map[string]struct {
		url, directURL string
		want           Route
	}{
		"direct":                   {direct, "", Route{}},
		"session mode":             {sessions, "", Route{Pooled: true}},
		"transaction mode":         {pooled, "", Route{Pooled: true, Polling: true}},
		"and a direct URL":         {pooled, direct, Route{Pooled: true}},
		"and one in session mode":  {pooled, sessions, Route{Pooled: true}},
		"with no descriptions too": {pooled + "&description_cache_capacity=0", direct, Route{Pooled: true}},
	} {
		t.Run(name, func(t *testing.T) {
			s := openReplica(t, tc.url, WithDirectURL(tc.directURL), withSilence(defaultSilence))
			if got := s.Route(); got != tc.want {
				t.Errorf("got %+v, want %+v", got, tc.want)
			}
			succeed(t, "work", workOut(unhanging(t), s))
			expectMail(t, s, openMailbox(t, s, name), name)
		})
	}
}

func TestURLThatCannotWorkIsRefusedWithItsRemedy(t *testing.T) {
	t.Parallel()
	direct := pgtest.URL(t)
	pooled := pgtest.Pooler(t, direct)
	for name, tc := range map[string]struct{ url, directURL, want string }{
		"the pooler as direct URL": {pooled, pooled, "no pooler in transaction mode"},
		"another database":         {pooled, pgtest.URL(t), "Point it at the same database"},
		"a malformed direct URL":   {pooled, "postgres://a:secret@:x", "database_direct_url is not a valid"},
		"a startup parameter":      {pooled + "&statement_timeout=5000", "", "take it out of the URL"},
		"a read-only database":     {direct + "&default_transaction_read_only=on", "", "needs the primary"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := Open(unhanging(t), tc.url, "", WithDirectURL(tc.directURL), withSilence(shortSilence))
			if err == nil || !strings.Contains(err.Error(), tc.want) {
				t.Errorf("got %v, want an error with %q", err, tc.want)
			}
		})
	}
}

func TestCopyGoesThroughAPooler(t *testing.T) {
	t.Parallel()
	source := opener(func() (*Store, error) { return Open(t.Context(), "", t.TempDir()) }).must(t)
	want := addToken(t, source)
	url := pgtest.Pooler(t, pgtest.URL(t))
	target := openReplica(t, url, withSilence(defaultSilence))
	_, err := source.CopyTo(unhanging(t), target)
	succeed(t, "copy", err)
	if got, err := target.TokenByHash(unhanging(t), want.Hash); err != nil || got.ID != want.ID {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
	succeed(t, "close", target.Close())
	expectCleanSessions(t, url)
}
