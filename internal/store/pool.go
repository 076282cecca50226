package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

// trustedIdle is how long a connection may rest and still be used without a ping.
const trustedIdle = time.Second

// pool returns a pool that sheds its connections when they have died, or lead to a host that has become read-only.
func (e *endpoint) pool(size int) *sql.DB {
	db := sql.OpenDB(connector{e})
	setPoolSize(db, size)
	return db
}

// connector makes the connections of a pool, and has each one vetted before it is used again.
type connector struct{ endpoint *endpoint }

func (connector) Driver() driver.Driver { return stdlib.GetDefaultDriver() }

func (c connector) Connect(ctx context.Context) (conn driver.Conn, err error) {
	member := &poolMember{
		endpoint:   c.endpoint,
		generation: c.endpoint.generation.Load(),
		failures:   c.endpoint.failures.Load(),
		lastUse:    time.Now(),
	}
	// pgx's own ping has no time limit, and condemns only the one connection.
	noPing := stdlib.OptionShouldPing(func(context.Context, stdlib.ShouldPingParams) bool { return false })
	err = c.endpoint.attempt(func(config *pgx.ConnConfig) (err error) {
		vetted := stdlib.GetConnector(*config, noPing, stdlib.OptionResetSession(member.vet))
		conn, err = vetted.Connect(ctx)
		return err
	})
	return conn, err
}

// poolMember is what a pool knows of one connection.
type poolMember struct {
	endpoint *endpoint
	// generation is the endpoint's when the connection was made, and failures its count at the last use.
	generation, failures int64
	lastUse              time.Time
}

// vet runs before each reuse. On driver.ErrBadConn, database/sql takes another connection.
func (m *poolMember) vet(ctx context.Context, conn *pgx.Conn) error {
	if m.generation != m.endpoint.generation.Load() {
		return driver.ErrBadConn
	}
	failures := m.endpoint.failures.Load()
	trusted := time.Since(m.lastUse) < trustedIdle && failures == m.failures
	m.lastUse = time.Now()
	m.failures = failures
	if trusted {
		return nil
	}

	ctx, cancel := context.WithTimeout(ctx, m.endpoint.replyWait)
	defer cancel()
	if conn.Ping(ctx) == nil {
		return nil
	}
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		// The others have most likely died in silence too, and each would cost a request the same wait.
		m.endpoint.retireConnections()
	}
	return driver.ErrBadConn
}
