package store

import (
	"context"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// sockets knows a Store's open connections to Postgres, so that those that wait in vain can be cut. TCP would take a
// quarter of an hour to give up on them, and behind a relay that still acknowledges, it never would.
type sockets struct {
	open sync.Map // Its keys are *socket.
}

// socket is one network connection, which counts its reads and writes so that a stall can be seen.
type socket struct {
	net.Conn
	owner *sockets
	// waiting counts the reads and writes under way. moves counts each start and end of one.
	waiting, moves atomic.Int64

	// Only cutStalled touches these.
	movesSeen  int64
	stillSince time.Time
}

// dialWith returns dial, changed so that each connection it makes is tracked.
func (s *sockets) dialWith(dial pgconn.DialFunc) pgconn.DialFunc {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		tracked := &socket{Conn: conn, owner: s}
		s.open.Store(tracked, nil)
		return tracked, nil
	}
}

// cutStalled closes the sockets that have waited for limit with no progress, and reports whether there were any.
// Waiting before excusedAt does not count. It is for one goroutine, which calls it at intervals.
func (s *sockets) cutStalled(limit time.Duration, excusedAt time.Time) (cut bool) {
	for key := range s.open.Range {
		c := key.(*socket)
		moves := c.moves.Load()
		if moves != c.movesSeen || c.waiting.Load() == 0 {
			c.movesSeen = moves
			c.stillSince = time.Now()
		} else if time.Since(c.stillSince) >= limit && time.Since(excusedAt) >= limit {
			_ = c.Close() // Whoever waits on it gets the error.
			cut = true
		}
	}
	return cut
}

func (c *socket) Read(data []byte) (int, error) {
	c.move(1)
	defer c.move(-1)
	return c.Conn.Read(data)
}

func (c *socket) Write(data []byte) (int, error) {
	c.move(1)
	defer c.move(-1)
	return c.Conn.Write(data)
}

// move notes that a read or write has begun (1) or ended (-1).
func (c *socket) move(waiting int64) {
	c.moves.Add(1)
	c.waiting.Add(waiting)
}

func (c *socket) Close() error {
	c.owner.open.Delete(c)
	return c.Conn.Close()
}
