package store

import (
	"context"
	"database/sql"
	"errors"
	"sync"
	"time"
)

const (
	// These are the sizes of the three pools.
	postgresReaders  = 8
	postgresFleeting = 4
	postgresWriters  = 2

	// defaultSilence is how long a replica or the database may keep the other waiting before it counts as gone.
	defaultSilence = 10 * time.Second
)

// postgres is what a Store has only on Postgres.
//
// A pooler may give each transaction another session, so nothing but a mailbox that listens keeps state in one.
type postgres struct {
	// main is at database_url. direct is at database_direct_url, or else is main.
	main, direct *endpoint
	// fleeting is the pool for what matters only for a moment, and is written without the writers' turn.
	fleeting *sql.DB
	sockets  sockets
	route    Route
	// silence is defaultSilence, but for tests. The other waits are parts of it.
	silence time.Duration
}

// replyWait bounds a statement that takes the database no work.
func (p *postgres) replyWait() time.Duration { return p.silence / 5 }

// fleetingTx runs each statement by itself on the fleeting pool, outside the writers' turn.
func (p *postgres) fleetingTx() Tx { return newTx(Reader{p.fleeting}) }

func openPostgres(ctx context.Context, databaseURL string, with []Option, prepare preparation) (*Store, error) {
	p, err := newPostgres(databaseURL, with)
	if err != nil {
		return nil, err
	}
	if err := p.findRoute(ctx); err != nil {
		return nil, err
	}
	// Writers queue on one lock, so they get a pool of their own and never starve a request's reads.
	s := &Store{
		postgres: p,
		readers:  p.main.pool(postgresReaders),
		writer:   p.main.pool(postgresWriters),
	}
	p.fleeting = p.main.pool(postgresFleeting)
	s.Reader = Reader{s.readers}

	watching, stopWatching := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	running.Go(func() { p.watch(watching) })
	s.close = func() error {
		// The watch ends last, since it frees the statements that closing waits for.
		defer running.Wait()
		defer stopWatching()
		return errors.Join(p.fleeting.Close(), s.readers.Close(), s.writer.Close())
	}
	return s.prepared(ctx, p.main.setting, prepare)
}

func newPostgres(databaseURL string, with []Option) (_ *postgres, err error) {
	chosen := options{silence: defaultSilence}
	for _, option := range with {
		option(&chosen)
	}
	p := &postgres{silence: chosen.silence}
	p.main, err = newEndpoint("database_url", databaseURL, &p.sockets, p.replyWait())
	if err != nil {
		return nil, err
	}
	p.direct = p.main
	if chosen.directURL != "" {
		p.direct, err = newEndpoint("database_direct_url", chosen.directURL, &p.sockets, p.replyWait())
	}
	return p, err
}
