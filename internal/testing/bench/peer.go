package main

import (
	"context"
	"os"
)

// peer is a further gateway, which whoever runs the benchmark has started in front of its upstream.
type peer struct {
	url, listURL, tool, bearer string
	pid                        int
}

// side gives each connection a session of its own, as a real client would have.
func (p peer) side(ctx context.Context, url string, ex exchange, connections int) (*side, error) {
	clients := newLoad([]endpoint{{url: url, bearer: p.bearer}}, ex, connections)
	for _, c := range clients {
		if err := c.initialize(ctx); err != nil {
			return nil, err
		}
	}
	return &side{name: "peer", server: borrowed{&process{handle: &os.Process{Pid: p.pid}}}, load: clients}, nil
}

// borrowed is a process that is not the benchmark's to end.
type borrowed struct{ *process }

func (borrowed) stop() {}
