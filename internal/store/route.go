package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

// Route is what lies between a Store and its Postgres.
type Route struct {
	// Pooled is set when database_url leads through a pooler.
	Pooled bool
	// Polling is set when no URL can listen for notifications, so that a replica has to keep asking for its messages.
	Polling bool
}

// PollingAdvice tells an operator what Route.Polling costs, and how to end it.
const PollingAdvice = "database_url carries no notifications, as with a pooler in transaction mode, so replicas poll " +
	"for each other's messages. To spare them that, set database_direct_url to the same database without the pooler"

// Route returns what was found when the Store was opened. On SQLite it is the zero value.
func (s *Store) Route() Route {
	if !s.Shared() {
		return Route{}
	}
	return s.postgres.route
}

var errDirectIsDeaf = errors.New("database_direct_url does not hear the notifications sent through database_url. " +
	"Point it at the same database, with no pooler in transaction mode between, or leave it out")

// findRoute tries out the URLs, since nothing in them says whether they name a pooler.
func (p *postgres) findRoute(ctx context.Context) error {
	sender, pooled, err := p.main.explore(ctx)
	if err != nil {
		return err
	}
	defer hangUp(sender)
	listener, _, err := p.direct.explore(ctx)
	if err != nil {
		return err
	}
	defer hangUp(listener)

	heard, err := p.hears(ctx, listener, sender)
	if err != nil {
		return fmt.Errorf("%s: try notifications: %w", p.direct.setting, err)
	}
	if !heard && p.direct != p.main {
		return errDirectIsDeaf
	}
	p.route = Route{Pooled: pooled, Polling: !heard}
	return nil
}

// explore connects, and fits the later connections to a pooler if it finds one.
func (e *endpoint) explore(ctx context.Context) (_ *pgx.Conn, pooled bool, _ error) {
	conn, err := e.connect(ctx)
	if err != nil {
		return nil, false, e.explain(err)
	}
	ctx, cancel := context.WithTimeout(ctx, e.config.ConnectTimeout)
	defer cancel()
	session, err := sessionOf(ctx, conn)
	if err != nil {
		hangUp(conn)
		return nil, false, e.explain(err)
	}
	// A pooler makes up the process id with which it greets a client.
	pooled = session != conn.PgConn().PID()
	if pooled {
		e.avoidPreparedStatements()
	}
	return conn, pooled, nil
}

// explain names the setting in an error, and adds the remedy for a pooler's usual complaint.
func (e *endpoint) explain(err error) error {
	if strings.Contains(err.Error(), "unsupported startup parameter") {
		return fmt.Errorf("%s: %w. The pooler refuses that parameter: take it out of the URL, "+
			"and if it is a setting of Postgres, give it with ALTER ROLE", e.setting, err)
	}
	return fmt.Errorf("%s: %w", e.setting, err)
}

// avoidPreparedStatements leaves the modes that expect a statement to be in the session at the next round trip.
func (e *endpoint) avoidPreparedStatements() {
	mode := e.config.DefaultQueryExecMode
	if mode != pgx.QueryExecModeCacheStatement && mode != pgx.QueryExecModeDescribeExec {
		return
	}
	e.config.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	if e.config.DescriptionCacheCapacity == 0 {
		e.config.DefaultQueryExecMode = pgx.QueryExecModeExec
	}
}

// sessionOf returns the process id of the database session that answers conn just now.
func sessionOf(ctx context.Context, conn *pgx.Conn) (pid uint32, err error) {
	err = conn.QueryRow(ctx, `SELECT pg_backend_pid()`, pgx.QueryExecModeExec).Scan(&pid)
	return pid, err
}

// hears reports whether a notification gets through. A pooler in transaction mode accepts LISTEN, and delivers nothing.
func (p *postgres) hears(ctx context.Context, listener, sender *pgx.Conn) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, p.silence+connectTimeout)
	defer cancel()
	// This comes first so that LISTEN is not left behind in a session that others get.
	kept, err := keepsSession(ctx, listener, sender)
	if err != nil || !kept {
		return false, err
	}

	channel := pgx.Identifier{"tollgate-probe-" + rand.Text()}.Sanitize()
	if _, err := listener.Exec(ctx, `LISTEN `+channel); err != nil {
		return false, err
	}
	if _, err := sender.Exec(ctx, `NOTIFY `+channel); err != nil {
		return false, err
	}
	waiting, cancel := context.WithTimeout(ctx, p.silence/2)
	defer cancel()
	_, err = listener.WaitForNotification(waiting)
	heard := err == nil
	_, err = listener.Exec(ctx, `UNLISTEN `+channel)
	return heard, err
}

// keepsSession reports whether conn seems to have a session to itself. A pooler hands out either the session that
// came back last, which other then gets too, or each in turn.
func keepsSession(ctx context.Context, conn, other *pgx.Conn) (bool, error) {
	// Other clients stir the pooler's sessions, so one round can pass by chance.
	const rounds = 10
	own, err := sessionOf(ctx, conn)
	if err != nil {
		return false, err
	}
	if own == conn.PgConn().PID() {
		return true, nil
	}
	for _, asker := range slices.Repeat([]*pgx.Conn{conn, other, other, conn}, rounds) {
		session, err := sessionOf(ctx, asker)
		if err != nil {
			return false, err
		}
		// conn must get its session each time, and other must never get it.
		gotOwn := session == own
		shouldGetOwn := asker == conn
		if gotOwn != shouldGetOwn {
			return false, nil
		}
	}
	return true, nil
}
