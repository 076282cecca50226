// Package gateway is the MCP endpoint: it answers the handshake, routes requests to the servers and relays their streams.
//
// Each HTTP request that passes the gate is an exchange. Each JSON-RPC request in it is a request. Their answers go
// through the exchange's reply, which starts as plain JSON and becomes a stream of events when there is something to
// say before the response. Tools are called through package toolcall, to which this is one way in.
package gateway

import (
	"context"
	"log/slog"
	"net/http"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/gateway/replica"
	"github.com/tollgate-mcp/tollgate/internal/gateway/toolcall"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/telemetry"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Options is what a Gateway needs.
type Options struct {
	// Product is brand.name.
	Product string
	Door    *visit.Door
	Work    *visit.Tracker
	Tools   *toolcall.Service
	Shares  *edge.Shares
	// Replicas is nil for a process that has none.
	Replicas *replica.Bus
	Tracer   *telemetry.Tracer
	Master   keyring.Master
	Limits   config.Limits
	Now      func() time.Time
	Log      *slog.Logger
}

// Gateway serves MCP for every workspace.
type Gateway struct {
	Options
	serverInfo wire.Raw
	sessions   *sessions
	streams    *streamCounts
	questions  *questions
	rounds     *rounds
	// legacyStreams holds the open streams of the HTTP+SSE transport.
	legacyStreams table[*legacyStream]

	// draining ends when streams that only listen must close.
	draining context.Context
	drain    context.CancelFunc
	// stop ends what outlives its HTTP request.
	stop context.CancelFunc
}

// New returns a Gateway.
func New(options Options) *Gateway {
	lifetime, stop := context.WithCancel(context.Background())
	draining, drain := context.WithCancel(lifetime)
	streams := newStreamCounts(options.Limits, options.Shares.Streams)
	return &Gateway{
		Options:    options,
		serverInfo: describeServer(options.Product),
		sessions:   newSessions(lifetime, options),
		streams:    streams,
		questions:  &questions{replicas: options.Replicas},
		rounds:     newRounds(lifetime, options, streams),
		draining:   draining,
		drain:      drain,
		stop:       stop,
	}
}

// Serve answers a request to one of a workspace's URLs, and returns the status that it sent.
func (g *Gateway) Serve(w http.ResponseWriter, r *http.Request, res auth.Resource) (status int) {
	x := g.newExchange(w, r, res, r.Header.Get("Accept"))
	defer x.reply.close()
	if err := x.serve(); err != nil {
		x.refuse(nil, err)
	}
	return x.reply.status
}

// OpenStreams counts the streams that only listen, and the calls that are held for a client's answer.
func (g *Gateway) OpenStreams() int64 { return g.streams.total.Load() }

// Sweep drops what idle sessions had asked for. It must be called at intervals.
func (g *Gateway) Sweep() { g.sessions.sweep() }

// Hear takes another replica's note about a session.
func (g *Gateway) Hear(note []byte) { g.sessions.hear(note) }

// Drain ends the streams that only listen, so that a shutdown waits for calls alone.
func (g *Gateway) Drain() { g.drain() }

// AwaitHeldCalls returns when no call here waits for a client that could still reach it through another replica.
func (g *Gateway) AwaitHeldCalls(ctx context.Context) {
	if g.Replicas == nil {
		return
	}
	const pause = 50 * time.Millisecond
	for ctx.Err() == nil && (g.rounds.parked.len() > 0 || g.Replicas.Busy()) {
		backoff.Pause(ctx, pause)
	}
}

// Close ends what outlives its HTTP request: subscriptions, and calls that wait for an answer.
func (g *Gateway) Close() { g.stop() }
