package upstream

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/telemetry"
	"github.com/tollgate-mcp/tollgate/internal/upstream/openapi"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Client is whom a call is made for. Clients that are equal share an MCP session.
type Client struct {
	// Key tells one caller from another.
	Key string
	// Account is whose share of the server's sessions the client uses up. It is empty for a caller with no such bound.
	Account string
	// Capabilities is what the server is told that the client can do.
	Capabilities wire.Capabilities

	// A server keeps a session's roots, so two of a caller's clients that work in different folders must not share one.
	// For a client with roots, one of these two tells it from the others.

	// Window is the id of the client's own session with Tollgate.
	Window string
	// Roots is the result of roots/list from a modern client, which has no session.
	Roots string
}

// withoutRoots returns the client as its requests other than calls name it.
func (c Client) withoutRoots() Client {
	c.Roots = ""
	return c
}

// Self is Tollgate as a client. Its session reads the lists, and serves everyone on a server that is shared.
var Self = Client{Capabilities: wire.AllCapabilities}

// Call is one request to a server.
type Call struct {
	Client Client
	Method string
	// Params must not have the _meta fields that describe the client's own hop, such as its revision.
	Params wire.Object
	// LogLevel is the least severe level that the client wants to be sent, or zero if it chose none.
	LogLevel wire.LogLevel
	// Headers are the arguments that the tool's schema mirrors into HTTP headers.
	Headers []wire.ParamHeader
	// Operation is what a call to a REST API runs.
	Operation *openapi.Operation
	// Peer gets what the server sends before its response. It may be nil.
	Peer Peer
}

// Peer is the client's end of a call or stream. Its methods may be called from any goroutine.
type Peer interface {
	// Notify passes a server's notice on to the client. It must not block.
	Notify(notice wire.Message)
	// Ask puts a server's request to the client, and returns the response. An error means that none will come.
	Ask(ctx context.Context, question wire.Message) (wire.Message, error)
}

// Info is what a server said of itself.
type Info struct {
	Revision     wire.Revision
	Capabilities wire.Raw
	Instructions string
}

// Offers reports whether the server declared a capability, such as ("resources") or ("resources", "subscribe").
func (i *Info) Offers(path ...string) bool {
	declared := i.Capabilities.At(path...)
	return declared.IsObject() || declared.IsTrue()
}

// Options is what a Server needs.
type Options struct {
	Limits config.Limits
	// Transport sends the requests to a server that has a URL.
	Transport http.RoundTripper
	// Hosted, if set, is called in place of a URL or a command.
	Hosted Hosted
	// Tracer may be nil.
	Tracer *telemetry.Tracer
	// ListChanged is called when the server says, in that client's session, that one of its lists has changed.
	// notice is the method of the server's notification.
	ListChanged func(client Client, notice string)
	// Listener returns the client's open stream, for what the server sends between calls, or nil.
	Listener func(client Client) Peer
	Now      func() time.Time
	Log      *slog.Logger
}

// Server is one upstream MCP server. It connects when it is first used.
type Server struct {
	Options
	spec config.Server
	// dialect is what the latest handshake found, or nil before the first.
	dialect     atomic.Pointer[dialect]
	lastFailure atomic.Pointer[Failure]
	// asksForRoots is set once the server has asked for roots outside any call.
	asksForRoots atomic.Bool
	// exitsOnLevel is set once logging/setLevel has broken a session, so that it is not sent again.
	exitsOnLevel atomic.Bool
	// lastID numbers the requests of all sessions. The ids that clients chose never reach the server.
	lastID atomic.Int64
	pool   pool
	pauses *lru.Cache[pauseKey, pause]
}

// New returns the Server that spec describes.
func New(spec config.Server, options Options) *Server {
	spec.ListTimeout = cmp.Or(spec.ListTimeout, options.Limits.ListTimeout)
	spec.CallTimeout = cmp.Or(spec.CallTimeout, options.Limits.CallTimeout)
	options.Log = options.Log.With("server", spec.Slug)
	pauses, _ := lru.New[pauseKey, pause](keptPauses) // It fails only for a size below one.
	return &Server{
		Options: options,
		spec:    spec,
		pool: pool{
			sessions: map[Client]*session{},
			byUser:   map[string][]*session{},
			draining: map[*session]struct{}{},
		},
		pauses: pauses,
	}
}

// ListTimeout is how long reading one of the server's lists may take.
func (s *Server) ListTimeout() time.Duration { return s.spec.ListTimeout }

// CallTimeout is how long a call may go without progress.
func (s *Server) CallTimeout() time.Duration { return s.spec.CallTimeout }

// asideTimeout ends the wait for a server that ignores a message which Tollgate can do without.
// It leaves the list or the call behind that message most of its time.
func (s *Server) asideTimeout() time.Duration {
	return min(probeTimeout, s.spec.ListTimeout/2, s.spec.CallTimeout/2)
}

// SeesClients reports whether the server learns what each client can do, so that it may list other tools for each.
func (s *Server) SeesClients() bool {
	if s.Hosted != nil || s.spec.OpenAPI != "" {
		return false
	}
	known := s.dialect.Load()
	switch {
	case known == nil:
		return !s.spec.Shared
	case known.Revision.Modern():
		return true
	}
	return !s.spec.Shared && !known.stateless
}

// Info returns what the server said when it was last reached, or nil.
func (s *Server) Info() *Info {
	if known := s.dialect.Load(); known != nil {
		return &known.Info
	}
	return nil
}

// Connect makes sure that the client has a session, and returns what the server said there.
func (s *Server) Connect(ctx context.Context, client Client) (*Info, error) {
	key := pauseKey{caller: client.Key, method: wire.MethodInitialize}
	if err := s.checkPause(key); err != nil {
		return nil, s.Failure(ctx, err)
	}
	session, err := s.acquire(ctx, client)
	if err != nil {
		s.notePause(key, err)
		return nil, s.Failure(ctx, err)
	}
	defer s.release(session)
	return &session.Info, nil
}

// Do makes a call, and returns the server's response, which may be its own error.
// Any other outcome is a *Failure, a *wire.Error for the client, or the cause of ctx's end.
func (s *Server) Do(ctx context.Context, call Call) (wire.Message, error) {
	key := pauseKey{caller: call.Client.Key, method: call.Method}
	if err := s.checkPause(key); err != nil {
		return wire.Message{}, asUnsent(s.Failure(ctx, err))
	}
	ctx, params, endSpan := s.Tracer.Call(ctx, s.spec.Slug, call.Method, call.Params)
	call.Params = params

	running := s.begin(ctx, call)
	response, err := s.attempt(running)
	// This is the only resend: the server turned the request away for its session, so it did not run.
	if errors.Is(err, errSessionLost) {
		response, err = s.attempt(running)
	}
	if err != nil {
		s.notePause(key, err)
		response, err = s.outcomeOf(running, err)
	}

	running.end(err)
	endSpan(response, err)
	return response, err
}

// outcomeOf returns what Do says of an error.
func (s *Server) outcomeOf(call *runningCall, err error) (wire.Message, error) {
	if refusal, ok := errors.AsType[*throttled](err); ok && refusal.answer != nil {
		return wire.Message{Error: refusal.answerWithWait()}, nil
	}
	failure := s.Failure(call.ctx, err)
	if !call.mayHaveArrived {
		failure = asUnsent(failure)
	}
	return wire.Message{}, failure
}

// attempt sends a call once. A session that turns out to be lost is dropped, so that the next attempt opens a new one.
func (s *Server) attempt(call *runningCall) (wire.Message, error) {
	session, err := s.acquire(call.ctx, call.Client)
	if err != nil {
		return wire.Message{}, err
	}
	defer s.release(session)
	response, err := session.run(call)
	call.mayHaveArrived = err == nil || !provesUnsent(err)
	if errors.Is(err, errSessionLost) {
		s.forget(session)
	}
	return response, err
}

// pinnedRevision returns the revision that the settings insist on, or "".
func (s *Server) pinnedRevision() wire.Revision { return wire.Revision(s.spec.Protocol) }

func (s *Server) nextID() wire.Raw { return wire.Int(s.lastID.Add(1)) }
