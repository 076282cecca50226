package gateway

import (
	"context"
	"errors"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// request is one JSON-RPC request, with what is known of the client that sent it.
type request struct {
	*exchange
	// Message has lost the _meta fields that belong to the client's hop.
	wire.Message
	revision wire.Revision
	client   upstream.Client
	logLevel wire.LogLevel
	// unaskable is set for a step of a modern client's skill, which has no way to put a question to it.
	unaskable bool
	isStep    bool
	// ownProgress is set when it is Tollgate that asked for progress, and not the client.
	ownProgress bool
	// unwrapped is set when call_tool has named the tool, so that the client's headers are about another.
	unwrapped bool
	// work has the request's exchange as of its latest recheck.
	work *work
	// record keeps a tool call's outcome. A call that outlives this request takes it along.
	record func(wire.Object, error)
}

// isModern reports whether a message claims a revision that has no handshake.
func (x *exchange) isModern(message wire.Message) bool {
	if named := message.Params.Meta().Get(wire.MetaProtocolVersion); named != nil {
		revision := wire.Revision(named.Text())
		return !revision.Known() || revision.Modern()
	}
	return message.Method != wire.MethodInitialize && x.legacyRevision() == wire.Rev20260728
}

func (x *exchange) newRequest(message wire.Message) (*request, *wire.Error) {
	r := &request{exchange: x, Message: message, revision: x.legacyRevision(), client: x.legacyClient()}
	meta := message.Params.Meta()
	if meta == nil && !message.Params.Get("_meta").IsNull() {
		return nil, invalidParams("_meta must be an object")
	} else if err := meta.CheckKeys(); err != nil {
		return nil, invalidParams("in _meta, " + err.Error())
	}
	if onward := meta.Without(wire.MetaProtocolVersion, wire.MetaClientCapabilities, wire.MetaClientInfo, wire.MetaLogLevel); len(onward) < len(meta) {
		r.Params = r.Params.WithMeta(onward)
	}
	// Tollgate does not declare tasks, and so must run such a request as a plain one.
	r.Params = r.Params.Without("task")
	switch {
	case x.session.stream != nil:
		r.revision = min(r.revision, wire.LatestLegacy)
	case x.isModern(message):
		return r, r.readModern(meta)
	case message.Method == wire.MethodInitialize:
		r.revision = wire.LatestLegacy
	case !r.revision.Known():
		return nil, unsupported(r.revision)
	case r.revision.Modern():
		return nil, headerMismatch("MCP-Protocol-Version")
	}
	if presence, ok := x.presences.find(x); ok {
		r.logLevel = presence.level()
	}
	return r, nil
}

// readModern takes the client's description from _meta, and holds the headers to the body.
func (r *request) readModern(meta wire.Object) *wire.Error {
	r.revision = wire.Revision(meta.Get(wire.MetaProtocolVersion).Text())
	capabilities, level := meta.Get(wire.MetaClientCapabilities), meta.Get(wire.MetaLogLevel)
	r.client.Capabilities, r.logLevel = wire.ReadCapabilities(capabilities), wire.ParseLogLevel(level.Text())
	subject, hasSubject := r.Subject()
	name, readable := wire.DecodeHeader(r.http.Header.Get(wire.HeaderName))
	switch {
	case r.revision == "":
		return invalidParams("_meta needs " + wire.MetaProtocolVersion)
	case r.http.Header.Get(wire.HeaderVersion) != string(r.revision):
		return headerMismatch("MCP-Protocol-Version")
	case !r.revision.Known():
		return unsupported(r.revision)
	case !capabilities.IsObject():
		return invalidParams("_meta needs " + wire.MetaClientCapabilities)
	case r.logLevel == 0 && !level.IsNull():
		return invalidParams(wire.MetaLogLevel + " is no log level")
	case r.http.Header.Get(wire.HeaderMethod) != r.Method:
		return headerMismatch(wire.HeaderMethod)
	case hasSubject && (!readable || name != subject):
		return headerMismatch(wire.HeaderName)
	}
	return nil
}

// checkParamHeaders holds a modern client's Mcp-Param-* headers to the arguments. Older clients know of none.
func (r *request) checkParamHeaders(params []wire.ParamHeader) error {
	if !r.revision.Modern() || r.unwrapped {
		return nil
	}
	arguments := r.Params.Get("arguments")
	for _, param := range params {
		_, wanted := param.Value(arguments)
		text, readable := wire.DecodeHeader(r.http.Header.Get(param.Name))
		if sent := len(r.http.Header[param.Name]) > 0; sent != wanted || sent && (!readable || !param.Matches(text, arguments)) {
			return headerMismatch(param.Name)
		}
	}
	return nil
}

func invalidParams(cause string) *wire.Error {
	return wire.Errorf(wire.CodeInvalidParams, "Invalid params: %s", cause)
}

func headerMismatch(header string) *wire.Error {
	return wire.Errorf(wire.CodeHeaderMismatch, "Header mismatch: %s is missing or differs from the body", header)
}

func unsupported(revision wire.Revision) *wire.Error {
	return wire.Errorf(wire.CodeUnsupportedVersion, "Unsupported protocol version %.40q", revision).
		WithData(wire.Field("supported", wire.Strings(wire.Revisions)), wire.Field("requested", wire.String(string(revision))))
}

// run answers the request. Meanwhile it can be cancelled, and ends if its caller loses access.
func (r *request) run(ctx context.Context) outcome {
	ctx = r.Tracer.Continue(ctx, r.Params)
	work, err := r.beginWork(ctx)
	if err != nil {
		return outcome{refusal: err, id: r.ID}
	}
	defer r.endWork(work)
	r.work = work
	result, err := r.dispatch(work.ctx)
	if err == nil {
		return outcome{status: http.StatusOK, response: &wire.Message{ID: r.ID, Result: r.inRevision(result)}}
	}
	if failure, ok := errors.AsType[*upstream.Failure](err); ok {
		r.Log.WarnContext(ctx, "the server "+failure.What, "workspace", r.Workspace.Slug, "server", failure.Server, "method", r.Method, "error", failure.Cause)
		err = wire.Errorf(wire.CodeInternal, "%s", failure.Error()).WithData(wire.Field("server", wire.String(failure.Server)))
	}
	if failure, ok := errors.AsType[*wire.Error](err); ok {
		return failed(r.statusOf(failure), r.ID, failure)
	}
	if work.ctx.Err() == nil && !errors.Is(err, errStreamGone) || errors.As(err, new(*fault.Error)) {
		return outcome{refusal: err, id: r.ID}
	}
	// The request was cancelled, and gets no response unless plain JSON demands one.
	if r.reply.canStream {
		r.reply.sendText(": cancelled\n\n")
		return outcome{status: http.StatusOK}
	}
	return failed(http.StatusOK, r.ID, wire.Errorf(wire.CodeInternal, "The request was cancelled"))
}

func (r *request) beginWork(ctx context.Context) (*work, error) {
	if r.Method == wire.MethodListen {
		return r.begin(ctx, r.ID, listening), nil
	}
	return r.beginCall(ctx, r.ID)
}

// statusOf gives the statuses that 2026-07-28 demands. Before it, any JSON-RPC error is a 200.
func (r *request) statusOf(failure *wire.Error) int {
	if r.revision.Modern() {
		switch failure.Code {
		case wire.CodeMethodNotFound:
			return http.StatusNotFound
		case wire.CodeHeaderMismatch, wire.CodeMissingCapability, wire.CodeUnsupportedVersion:
			return http.StatusBadRequest
		}
	}
	return http.StatusOK
}
