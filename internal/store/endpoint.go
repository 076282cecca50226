package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const (
	connectTimeout = 5 * time.Second
	// applicationName marks Tollgate's database sessions in pg_stat_activity.
	applicationName = "tollgate"

	// isReadOnly holds on a standby, and under default_transaction_read_only.
	isReadOnly = `current_setting('transaction_read_only')::boolean`

	// These are Postgres's error codes read_only_sql_transaction and lock_not_available.
	codeReadOnly    = "25006"
	codeLockTimeout = "55P03"
)

// errReadOnly also stops reads: a standby may not have heard of a revocation yet.
var errReadOnly = errors.New("the database is read-only; Tollgate needs the primary")

// endpoint connects to whichever host of a URL takes writes.
type endpoint struct {
	// setting is the name of the URL in the settings.
	setting string
	config  *pgx.ConnConfig
	// replyWait is how long a ping may take.
	replyWait time.Duration
	// hosts has the ways to try each host, such as with TLS and without.
	hosts [][]*pgconn.FallbackConfig
	// firstHost moves on after a failure or a timeout. Otherwise a silent host would use up every request's time.
	firstHost atomic.Int64
	// generation grows when the connections made so far are not to be used again.
	generation atomic.Int64
	// failures counts the attempts to connect that failed. Each casts doubt on the connections that are open.
	failures atomic.Int64
}

func newEndpoint(setting, url string, tracked *sockets, replyWait time.Duration) (*endpoint, error) {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		// pgx quotes the URL in its error, and may miss a password in a malformed one.
		return nil, fmt.Errorf("%s is not a valid Postgres URL", setting)
	}
	e := &endpoint{
		setting:   setting,
		config:    config,
		replyWait: replyWait,
		hosts:     hostsOf(config),
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, connectTimeout)
	config.RuntimeParams["application_name"] = cmp.Or(config.RuntimeParams["application_name"], applicationName)
	config.DialFunc = tracked.dialWith(config.DialFunc)
	config.ValidateConnect = requireWritable

	// OnPgError says whether a connection survives an error. None does once its host has turned read-only.
	survives := config.OnPgError
	config.OnPgError = func(conn *pgconn.PgConn, err *pgconn.PgError) bool {
		if err.Code == codeReadOnly {
			e.retireConnections()
			return false
		}
		return survives(conn, err)
	}
	return e, nil
}

// hostsOf groups the ways to connect by their host and port. pgx lists those of one host in a row.
func hostsOf(config *pgx.ConnConfig) [][]*pgconn.FallbackConfig {
	first := &pgconn.FallbackConfig{Host: config.Host, Port: config.Port, TLSConfig: config.TLSConfig}
	hosts := [][]*pgconn.FallbackConfig{{first}}
	for _, way := range config.Fallbacks {
		last := &hosts[len(hosts)-1]
		if (*last)[0].Host == way.Host && (*last)[0].Port == way.Port {
			*last = append(*last, way)
		} else {
			hosts = append(hosts, []*pgconn.FallbackConfig{way})
		}
	}
	return hosts
}

// requireWritable makes pgx pass over a read-only host, whatever the URL's target_session_attrs.
func requireWritable(ctx context.Context, conn *pgconn.PgConn) error {
	err := pgconn.ValidateConnectTargetSessionAttrsReadWrite(ctx, conn)
	if !errors.Is(err, pgconn.ErrReadOnlyConnection) {
		return err
	}
	// A pooler would keep this session, and offer it again long after the failover. It drops one that its client
	// leaves inside a transaction.
	_ = conn.Exec(ctx, `BEGIN`).Close() // The connection is given up either way.
	return errReadOnly
}

// retireConnections has the pools replace each connection before its next use.
func (e *endpoint) retireConnections() { e.generation.Add(1) }

// attempt calls connect with the hosts in the order that is most likely to work.
func (e *endpoint) attempt(connect func(*pgx.ConnConfig) error) error {
	first := e.firstHost.Load()
	hosts := slices.Concat(e.hosts[first:], e.hosts[:first])
	ways := slices.Concat(hosts...)
	config := e.config.Copy()
	config.Host = ways[0].Host
	config.Port = ways[0].Port
	config.TLSConfig = ways[0].TLSConfig
	config.Fallbacks = ways[1:]

	began := time.Now()
	err := connect(config)
	if err != nil {
		e.failures.Add(1)
	}
	if err != nil || time.Since(began) >= config.ConnectTimeout {
		next := (first + 1) % int64(len(e.hosts))
		e.firstHost.CompareAndSwap(first, next)
	}
	return err
}

// connect makes a connection that belongs to no pool.
func (e *endpoint) connect(ctx context.Context) (conn *pgx.Conn, err error) {
	err = e.attempt(func(config *pgx.ConnConfig) (err error) {
		conn, err = pgx.ConnectConfig(ctx, config)
		return err
	})
	return conn, err
}

func hangUp(conn *pgx.Conn) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = conn.Close(ctx) // A connection that cannot say goodbye is closed all the same.
}

// hasCode reports whether err is Postgres's error with this code.
func hasCode(err error, code string) bool {
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	return ok && refusal.Code == code
}
