package main

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

// load is a set of clients, whose connections stay open from one round to the next.
type load []*client

func newLoad(to []endpoint, ex exchange, connections int) load {
	clients := make(load, connections)
	endpoints := &rota{all: to}
	for i := range clients {
		clients[i] = newClient(endpoints, ex)
	}
	return clients
}

// run keeps each client busy for the duration, or until so many requests are sent, and returns every latency.
// Each client makes at least one call, and the first wrong reply ends them all.
func (l load) run(ctx context.Context, duration time.Duration, requests int64) ([]time.Duration, error) {
	group, ctx := errgroup.WithContext(ctx)
	deadline := time.Now().Add(duration)
	latencies := make([][]time.Duration, len(l))
	var sent atomic.Int64
	for i, c := range l {
		group.Go(func() error {
			for n := sent.Add(1); n <= requests; n = sent.Add(1) {
				latency, err := c.call(ctx, firstID+int(n))
				latencies[i] = append(latencies[i], latency)
				if err != nil || time.Now().After(deadline) {
					return err
				}
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return slices.Concat(latencies...), nil
}

func (l load) close() {
	for _, c := range l {
		c.http.CloseIdleConnections()
	}
}
