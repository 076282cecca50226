// Package gateway is the MCP endpoint: it answers the handshake, routes calls to the servers and relays their streams.
//
// Each HTTP request that passes the gate is an exchange. The JSON-RPC requests in it are answered through its
// reply, which starts as plain JSON and becomes a stream of events when there is something to say before the response.
package gateway

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/gateway/replica"
	"github.com/tollgate-mcp/tollgate/internal/telemetry"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Options is what a Gateway needs.
type Options struct {
	Gate     *admission.Gate
	Shares   *edge.Shares
	Quota    *meter.Quota
	Recorder *meter.Recorder
	Catalogs *catalog.Set
	Peers    *replica.Bus
	Metrics  *telemetry.Metrics
	Tracer   *telemetry.Tracer
	Master   keyring.Master
	Limits   config.Limits
	// ExplainInChat is the setting of that name.
	ExplainInChat bool
	// Recheck is how often an open stream goes through the gate again when nothing has changed.
	Recheck time.Duration
	Now     func() time.Time
	Log     *slog.Logger
}

// Gateway serves MCP for every workspace.
type Gateway struct {
	Options
	sessionBox, stateBox keyring.Box
	// draining ends when streams that only listen must close, and lifetime when calls must too.
	lifetime, draining context.Context
	stop, drain        context.CancelFunc

	open      openWork
	streams   streamCounts
	presences presences
	questions table[string, chan wire.Message]
	parked    table[string, *parkedCall]
	legacy    table[string, *legacyStream]
}

// New returns a Gateway. Its Tend must be called every TendInterval.
func New(options Options) *Gateway {
	g := &Gateway{
		Options: options, sessionBox: options.Master.Box("session id"), stateBox: options.Master.Box("request state"),
		presences: newPresences(), open: openWork{byCaller: map[string]*callerWork{}},
	}
	g.lifetime, g.stop = context.WithCancel(context.Background())
	g.draining, g.drain = context.WithCancel(g.lifetime)
	return g
}

// Drain ends the streams that only listen, so that a shutdown waits for calls alone.
func (g *Gateway) Drain() { g.drain() }

// Close ends what outlives its HTTP request: subscriptions, and calls that wait for an answer.
func (g *Gateway) Close() { g.stop() }

// exchange is one HTTP request that has passed the gate.
type exchange struct {
	*Gateway
	admission.Pass
	resource   auth.Resource
	credential string
	http       *http.Request
	catalog    catalog.View
	session    session
	reply      *reply
	// known stands in for the credential of a caller who sent no request, and source says what acted for them.
	known  *auth.Caller
	source string
	// relayed is set when another replica sent the request on, and counted while the rate limit has its next message already.
	relayed, counted bool
}

// Serve answers a request to one of a workspace's URLs, and returns the status that it sent.
func (g *Gateway) Serve(w http.ResponseWriter, r *http.Request, res auth.Resource) (status int) {
	x := g.newExchange(w, r, res, r.Header.Get("Accept"))
	defer x.reply.close()
	if err := x.serve(r); err != nil {
		x.refuse(r.Context(), nil, err)
	}
	return x.reply.status
}

func (g *Gateway) newExchange(w http.ResponseWriter, r *http.Request, res auth.Resource, accept string) *exchange {
	relayed := g.Peers != nil && replica.Relayed(r.Context())
	return &exchange{
		Gateway: g, resource: res, credential: auth.Bearer(r.Header), http: r, reply: newReply(w, accept, g.Limits.ClientTimeout), relayed: relayed, counted: relayed,
	}
}

// admit passes the gate. mayExplain says whether this kind of request can be told of a refusal in place of a 403.
func (x *exchange) admit(ctx context.Context, mayExplain bool) (err error) {
	switch x.Pass, err = x.Gate.Admit(ctx, x.credential, x.resource); {
	case err == nil:
		err = x.look(ctx)
	case x.Refusal != nil && mayExplain:
		x.catalog, err = x.Catalogs.Own(nowhere), nil
	}
	return err
}

// look takes the catalog as the exchange's pass has it.
func (x *exchange) look(ctx context.Context) error {
	for {
		viewer, err := x.Gate.Viewer(ctx, &x.Pass)
		if err != nil {
			return err
		}
		x.catalog, err = x.Catalogs.View(ctx, x.Workspace, viewer)
		if !errors.Is(err, catalog.ErrReloaded) {
			return err
		}
		if err := x.Gate.RenewWorkspace(ctx, &x.Pass); err != nil {
			return err
		}
	}
}

// renewed returns a copy of the exchange under a later pass.
func (x *exchange) renewed(ctx context.Context, pass admission.Pass) (*exchange, error) {
	later := &exchange{
		Gateway: x.Gateway, Pass: pass, resource: x.resource, credential: x.credential, http: x.http, session: x.session, reply: x.reply, known: x.known, source: x.source,
	}
	return later, later.look(ctx)
}

func (x *exchange) serve(r *http.Request) error {
	ctx := r.Context()
	if err := x.admit(ctx, x.ExplainInChat); err != nil {
		return err
	}
	onSSEPath := strings.HasSuffix(x.resource.Path, x.resource.Endpoint+"/sse")
	if r.Method == http.MethodPost {
		if onSSEPath && r.URL.Query().Has(legacyParam) {
			return x.postToLegacyStream(r)
		}
		return x.post(r)
	}
	if err := x.count(); err != nil {
		return err
	}
	switch modern := wire.Revision(r.Header.Get(wire.HeaderVersion)).Modern(); {
	case r.Method == http.MethodGet && onSSEPath && r.Header.Get(wire.HeaderSessionID) == "":
		return x.serveLegacyStream(ctx)
	case r.Method == http.MethodGet && !modern && x.reply.canStream:
		return x.serveStandingStream(ctx)
	case r.Method == http.MethodDelete && !modern:
		return x.endSession()
	}
	x.reply.w.Header().Set("Allow", "GET, POST, DELETE")
	return fault.New(http.StatusMethodNotAllowed, "This is an MCP endpoint: POST a JSON-RPC message to it. "+
		"GET needs Accept: text/event-stream, and like DELETE belongs to the revisions before %s", wire.Rev20260728)
}

// refuse answers with the fault's status, and a JSON-RPC body for clients that show only that.
func (x *exchange) refuse(ctx context.Context, id wire.Raw, err error) {
	refusal := x.Gate.Refuse(ctx, x.reply.w.Header(), x.resource, err)
	x.reply.finish(refusal.Status(), wire.Message{ID: id, Error: refusalError(refusal)})
}

func refusalError(refusal *fault.Error) *wire.Error {
	var data []wire.Member
	if refusal.Reason != "" {
		data = append(data, wire.Field("reason", wire.String(refusal.Reason)))
	}
	if refusal.RetryAfter > 0 {
		data = append(data, wire.Field("retry_after", wire.Int(refusal.RetrySeconds())))
	}
	failure := &wire.Error{Code: wire.CodeRefused, Message: refusal.Message}
	if refusal.Kind == fault.TooLarge {
		failure.Code = wire.CodeInvalidRequest
	}
	if data == nil {
		return failure
	}
	return failure.WithData(data...)
}
