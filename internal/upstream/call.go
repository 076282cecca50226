package upstream

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/version"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// identity is how Tollgate names itself to servers.
var identity = sync.OnceValue(func() wire.Raw {
	return wire.Fields(
		wire.Field("name", wire.String("tollgate")),
		wire.Field("version", wire.String(version.String())),
	)
})

// errFinished is the cause that ends the context of a call that got its response.
const errFinished Problem = "has answered"

// runningCall is a Call with its deadline. Progress pushes the deadline back (MCP 2025-11-25, Lifecycle, "Timeouts"),
// and so does the time that the client takes over a question.
type runningCall struct {
	Call
	// meta is the _meta of Params, parsed once.
	meta wire.Object
	// ctx ends with the call. Its cause says why.
	ctx     context.Context
	cancel  context.CancelCauseFunc
	timeout time.Duration
	timer   *time.Timer
	// openQuestions counts the questions whose answers the server may be waiting for.
	openQuestions atomic.Int32
	// mayHaveArrived is set once an attempt has been made that is not known to have failed on the way.
	mayHaveArrived bool
}

// begin starts a call's clock. The call must be given to end.
func (s *Server) begin(ctx context.Context, call Call) *runningCall {
	c := &runningCall{Call: call, meta: call.Params.Meta(), timeout: s.spec.CallTimeout}
	c.ctx, c.cancel = context.WithCancelCause(ctx)
	c.timer = time.AfterFunc(c.timeout, c.timeOut)
	return c
}

// timeOut ends the call, unless it waits for the client. In that case the answer starts the clock again.
func (c *runningCall) timeOut() {
	if c.openQuestions.Load() > 0 {
		return
	}
	c.cancel(Problemf("showed no progress for %s (call_timeout), so the call timed out; "+
		"it may or may not have run", c.timeout))
}

// end stops the call's clock and ends its context. err is nil if the call got its response.
func (c *runningCall) end(err error) {
	if err == nil {
		err = errFinished
	}
	c.timer.Stop()
	c.cancel(err)
}

// extend gives the call its whole timeout again.
func (c *runningCall) extend() {
	if c.ctx.Err() == nil {
		c.timer.Reset(c.timeout)
	}
}

// paramsFor writes the params for the server's hop. The request's id doubles as its progress token,
// since the tokens of different clients may be equal.
func (c *runningCall) paramsFor(revision wire.Revision, id wire.Raw) wire.Object {
	meta := c.meta
	wantsProgress := !meta.Get("progressToken").IsNull()
	if wantsProgress {
		meta = meta.With("progressToken", id)
	}
	if revision.Modern() {
		return c.Params.WithMeta(modernMeta(meta, revision, c.Client, c.LogLevel))
	}

	params := c.Params
	if wantsProgress {
		params = params.WithMeta(meta)
	}
	// These belong to the modern way of asking the client, in several round trips.
	return params.Without("inputResponses", "requestState")
}

// modernMeta returns a copy of meta with the fields that stand in for a handshake in each modern request.
func modernMeta(meta wire.Object, revision wire.Revision, client Client, level wire.LogLevel) wire.Object {
	const mostAdded = 4
	all := make(wire.Object, 0, len(meta)+mostAdded)
	all = append(all, meta...)
	all = append(all,
		wire.Field(wire.MetaProtocolVersion, wire.String(string(revision))),
		wire.Field(wire.MetaClientCapabilities, client.Capabilities.Raw()),
		wire.Field(wire.MetaClientInfo, identity()),
	)
	if level != 0 {
		all = append(all, wire.Field(wire.MetaLogLevel, wire.String(level.String())))
	}
	return all
}

// progress extends the call, and passes the notice on under the client's own token if the client asked for progress.
func (c *runningCall) progress(notice wire.Message) {
	c.extend()
	if token := c.meta.Get("progressToken"); !token.IsNull() && c.Peer != nil {
		notice.Params = notice.Params.With("progressToken", token)
		c.Peer.Notify(notice)
	}
}
