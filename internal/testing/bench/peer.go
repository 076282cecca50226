package main

import (
	"context"
	"os"
)

// peer is a further gateway, which whoever runs the benchmark has started in front of its upstream.
type peer struct {
	// url is its MCP endpoint, and listURL one at which it has the upstream's tools listServers times over.
	url, listURL string
	// tool is its name for the upstream's first tool.
	tool   string
	bearer string
	pid    int
}

// side returns the peer as a side to measure. Each connection has an MCP session of its own, as a real client would.
func (p peer) side(ctx context.Context, url string, ex exchange, connections int) (*side, error) {
	clients := newLoad([]endpoint{{url: url, bearer: p.bearer}}, ex, connections)
	for _, c := range clients {
		if err := c.initialize(ctx); err != nil {
			return nil, err
		}
	}
	running := &process{handle: &os.Process{Pid: p.pid}}
	return &side{name: "peer", server: borrowed{running}, load: clients}, nil
}

// borrowed is a process that is not the benchmark's to end.
type borrowed struct{ *process }

func (borrowed) stop() {}
