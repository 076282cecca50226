package gateway

import (
	"context"
	"errors"
	"net/http"
	"runtime/debug"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// request is one JSON-RPC request, with what is known of the client that sent it.
// It is also the upstream.Peer of what it sends on to a server.
type request struct {
	gateway *Gateway
	visit   *visit.Visit
	session *session
	// header is that of the HTTP request that it came in, and reply is where its answer goes.
	header http.Header
	reply  *reply

	// message has lost the _meta fields that belong to the client's hop.
	message  wire.Message
	revision wire.Revision
	client   upstream.Client
	logLevel wire.LogLevel
}

// isModern reports whether a message claims a revision that has no handshake.
func isModern(message wire.Message, assumed wire.Revision) bool {
	if named := message.Params.Meta().Get(wire.MetaProtocolVersion); named != nil {
		revision := wire.Revision(named.Text())
		return !revision.Known() || revision.Modern()
	}
	return message.Method != wire.MethodInitialize && assumed == wire.Rev20260728
}

func (x *exchange) newRequest(message wire.Message) (*request, *wire.Error) {
	meta := message.Params.Meta()
	if meta == nil && !message.Params.Get("_meta").IsNull() {
		return nil, wire.InvalidParams("_meta must be an object")
	}
	if err := meta.CheckKeys(); err != nil {
		return nil, wire.InvalidParams("in _meta, " + err.Error())
	}
	r := &request{
		gateway:  x.gateway,
		visit:    &x.visit,
		session:  &x.session,
		header:   x.http.Header,
		reply:    x.reply,
		message:  message,
		revision: x.assumedRevision(),
		client:   x.session.client(&x.visit),
	}
	r.message.Params = onwardParams(message.Params, meta)
	switch {
	case x.session.stream != nil:
		r.revision = min(r.revision, wire.LatestLegacy)
	case isModern(message, r.revision):
		return r, r.readModern(meta)
	case message.Method == wire.MethodInitialize:
		r.revision = wire.LatestLegacy
	case !r.revision.Known():
		return nil, unsupported(r.revision)
	case r.revision.Modern():
		return nil, headerMismatch("MCP-Protocol-Version")
	}
	if presence, ok := x.gateway.sessions.find(r.visit, x.session.id); ok {
		r.logLevel = presence.level()
	}
	return r, nil
}

// onwardParams takes out of a request's params what must not reach a server.
func onwardParams(params, meta wire.Object) wire.Object {
	onward := meta.Without(wire.MetaProtocolVersion, wire.MetaClientCapabilities, wire.MetaClientInfo, wire.MetaLogLevel)
	if len(onward) < len(meta) {
		params = params.WithMeta(onward)
	}
	// MCP 2025-11-25, Tasks: a receiver that does not declare tasks must run such a request as a plain one.
	return params.Without("task")
}

// param returns one of the request's params, or nil.
func (r *request) param(key string) wire.Raw { return r.message.Params.Get(key) }

// run answers the request. Meanwhile it can be cancelled, and ends if its caller loses access.
func (r *request) run(ctx context.Context) (done outcome) {
	// A request of a batch or of HTTP+SSE runs outside its HTTP handler, where a panic would end the process.
	defer func() {
		if cause := recover(); cause != nil {
			r.gateway.Log.ErrorContext(ctx, "a request panicked", "cause", cause, "stack", string(debug.Stack()))
			done = failed(http.StatusInternalServerError, r.message.ID, wire.Errorf(wire.CodeInternal, "Internal error"))
		}
	}()

	ctx = r.gateway.Tracer.Continue(ctx, r.message.Params)
	work, err := r.beginWork(ctx)
	if err != nil {
		return refused(r.message.ID, err)
	}
	defer work.End()
	result, err := r.dispatch(work)
	if err != nil {
		return r.failure(work.Context(), err)
	}
	return outcome{status: http.StatusOK, response: &wire.Message{ID: r.message.ID, Result: r.inRevision(result)}}
}

func (r *request) beginWork(ctx context.Context) (*visit.Work, error) {
	errand := visit.Errand{SessionID: r.session.id, RequestID: r.message.ID, Stream: r.reply}
	if r.message.Method == wire.MethodListen {
		return r.gateway.Work.Begin(ctx, r.visit, visit.Listening, errand), nil
	}
	return r.gateway.Work.BeginCall(ctx, r.visit, errand)
}

// failure turns the error that a request ended with into what its client is told.
func (r *request) failure(ctx context.Context, err error) outcome {
	id := r.message.ID
	if failure, ok := errors.AsType[*upstream.Failure](err); ok {
		r.gateway.Log.WarnContext(ctx, "the server "+failure.What,
			"workspace", r.visit.Workspace.Slug, "server", failure.Server, "method", r.message.Method, "error", failure.Cause)
		err = failure.RPCError()
	}
	if failure, ok := errors.AsType[*wire.Error](err); ok {
		return failed(r.statusOf(failure), id, failure)
	}
	cutShort := ctx.Err() != nil || errors.Is(err, errStreamGone)
	if !cutShort || errors.As(err, new(*fault.Error)) {
		return refused(id, err)
	}
	// MCP, Cancellation: a cancelled request gets no response. Plain JSON cannot do without one.
	if r.reply.canStream {
		r.reply.sendText(": cancelled\n\n")
		return outcome{status: http.StatusOK}
	}
	return failed(http.StatusOK, id, wire.Errorf(wire.CodeInternal, "The request was cancelled"))
}

// Notify passes on what the server says during the call.
func (r *request) Notify(notice wire.Message) {
	// MCP 2026-07-28, Logging: a request that names no level gets no log messages.
	if r.revision.Modern() && notice.Method == wire.NoticeLog && r.logLevel == 0 {
		return
	}
	if wantsNotice(notice, r.logLevel) {
		r.reply.send(notice)
	}
}

func wantsNotice(notice wire.Message, least wire.LogLevel) bool {
	if notice.Method != wire.NoticeLog {
		return true
	}
	level := wire.ParseLogLevel(notice.Params.Get("level").Text())
	return level == 0 || level >= least
}

// Ask puts a question to the client on the call's own stream.
func (r *request) Ask(ctx context.Context, question wire.Message) (wire.Message, error) {
	if r.revision.Modern() {
		return wire.Message{}, wire.Errorf(wire.CodeInternal,
			"The server sent %s as a request, which this call cannot carry; try again", question.Method)
	}
	return r.gateway.questions.ask(ctx, r.visit, r.reply, question)
}
