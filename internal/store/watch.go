package store

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
)

// looksPerSilence is how often the watch looks in the time that a silence may last.
const looksPerSilence = 10

const (
	// sessionsQuery lists this role's other sessions that wait for their client inside a transaction, or that have
	// worked on one statement for $2 seconds.
	sessionsQuery = `SELECT pid, COALESCE(state_change, backend_start), waits_for_client
		FROM pg_stat_activity, LATERAL (SELECT wait_event_type IS NOT DISTINCT FROM 'Client') AS w (waits_for_client)
		WHERE datname = current_database() AND usename = session_user AND pid <> pg_backend_pid() AND state <> 'idle'
		AND (waits_for_client OR (application_name IN ('` + applicationName + `', $1)
			AND (state = 'disabled' OR query_start < now() - make_interval(secs => $2))))`

	// evictStatement ends a session that is still silent. A slow client can look silent while a statement is
	// active, so then it must also be in somebody's way. So must a writer that bears no mark, as of an older version.
	// Other programs' sessions, such as pg_dump's, are never ended.
	evictStatement = `SELECT pg_terminate_backend(pid) FROM pg_stat_activity AS silent
		WHERE pid = $1 AND state_change = $2 AND wait_event_type = 'Client' AND (
			(application_name = '` + applicationName + `' AND state <> 'active')
			OR (
				EXISTS (SELECT FROM pg_locks WHERE NOT granted AND silent.pid = ANY (pg_blocking_pids(pid)))
				AND (application_name IN ('` + applicationName + `', $3) OR pid IN (
					SELECT pid FROM pg_locks WHERE relation = to_regclass('changes') AND mode = 'RowExclusiveLock'))
			))`

	// evictMailboxesStatement ends the mailboxes that have not asked for messages for $1 seconds.
	evictMailboxesStatement = `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
		WHERE datname = current_database() AND usename = session_user AND wait_event_type = 'Client'
		AND starts_with(application_name, '` + mailboxPrefix + `') AND state_change < now() - make_interval(secs => $1)`
)

// watch ends the waits that a vanished host leaves on either side, until ctx ends.
func (p *postgres) watch(ctx context.Context) {
	w := &watcher{postgres: p}
	var running sync.WaitGroup
	// The two run apart because a look can be stuck for as long as any other statement.
	running.Go(func() { w.repeat(ctx, w.cutOwnStalls) })
	w.repeat(ctx, w.look)
	w.disconnect()
	running.Wait()
}

// watcher has a connection of its own, since the pools may be full of statements that wait for it.
type watcher struct {
	*postgres
	conn *pgx.Conn
	// silentSince has the sessions that have waited for their client at each look since that time.
	silentSince map[sessionState]time.Time
	// workSeenAt is when the database last showed that a long wait may yet get its answer, in Unix nanoseconds.
	workSeenAt atomic.Int64
}

// sessionState changes with each statement of a session.
type sessionState struct {
	pid             int32
	changedAtMicros int64
}

// repeat runs step at each look's interval, until ctx ends.
func (w *watcher) repeat(ctx context.Context, step func(context.Context)) {
	for backoff.Pause(ctx, w.silence/looksPerSilence) {
		step(ctx)
	}
}

// cutOwnStalls frees this replica's statements from a database that has gone. A long statement is left alone for as
// long as the database is seen to work on one.
func (w *watcher) cutOwnStalls(context.Context) {
	if w.sockets.cutStalled(w.silence, time.Unix(0, w.workSeenAt.Load())) {
		w.main.retireConnections()
	}
}

// look frees the database from replicas that have gone. No timeout of Postgres covers a client that stops halfway
// through a statement or its result, and TCP's do not reach past a pooler.
func (w *watcher) look(ctx context.Context) {
	err := w.evictSilent(ctx)
	if err == nil {
		return
	}
	w.disconnect()
	if _, answered := errors.AsType[*pgconn.PgError](err); answered {
		// The database is there but shows nothing, as when it has no connection to spare.
		w.workSeenAt.Store(time.Now().UnixNano())
	}
}

func (w *watcher) disconnect() {
	if w.conn != nil {
		hangUp(w.conn)
	}
	w.conn = nil
	w.silentSince = nil
}

// evictSilent ends the database sessions, and the mailboxes, whose clients have said nothing for too long.
func (w *watcher) evictSilent(ctx context.Context) (err error) {
	if w.conn == nil {
		w.conn, err = w.direct.connect(ctx)
		if err != nil {
			return err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, w.silence/2)
	defer cancel()
	if err := w.requirePrimary(ctx); err != nil {
		return err
	}
	if err := w.readSessions(ctx); err != nil {
		return err
	}

	for session, since := range w.silentSince {
		if time.Since(since) < w.silence {
			continue
		}
		_, err := w.conn.Exec(ctx, evictStatement, session.pid, time.UnixMicro(session.changedAtMicros), w.ownName())
		if err != nil {
			return err
		}
	}
	_, err = w.conn.Exec(ctx, evictMailboxesStatement, mailboxLife(w.silence).Seconds())
	return err
}

// requirePrimary keeps the watch from staying with a host that the others have left.
func (w *watcher) requirePrimary(ctx context.Context) error {
	var readOnly bool
	err := w.conn.QueryRow(ctx, `SELECT `+isReadOnly).Scan(&readOnly)
	if readOnly {
		return errReadOnly
	}
	return err
}

// readSessions brings silentSince up to date, and notes whether the database is at work on a long statement.
func (w *watcher) readSessions(ctx context.Context) error {
	rows, err := w.conn.Query(ctx, sessionsQuery, w.ownName(), (w.silence / 2).Seconds())
	if err != nil {
		return err
	}
	var (
		pid            int32
		changedAt      time.Time
		waitsForClient bool
	)
	before := w.silentSince
	w.silentSince = map[sessionState]time.Time{}
	_, err = pgx.ForEachRow(rows, []any{&pid, &changedAt, &waitsForClient}, func() error {
		if !waitsForClient {
			w.workSeenAt.Store(time.Now().UnixNano())
			return nil
		}
		session := sessionState{pid: pid, changedAtMicros: changedAt.UnixMicro()}
		since, seen := before[session]
		if !seen {
			since = time.Now()
		}
		w.silentSince[session] = since
		return nil
	})
	return err
}

// ownName is the application_name of the pools' sessions, which the URL may have chosen.
func (w *watcher) ownName() string { return w.main.config.RuntimeParams["application_name"] }
