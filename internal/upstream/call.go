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
	return wire.Fields(wire.Field("name", wire.String("tollgate")), wire.Field("version", wire.String(version.String())))
})

// runningCall is a Call with its deadline, which progress and questions push back.
type runningCall struct {
	Call
	meta    wire.Object
	ctx     context.Context
	cancel  context.CancelCauseFunc
	timeout time.Duration
	timer   *time.Timer
	// waiting counts the open questions that may be what the server is waiting for.
	waiting atomic.Int32
}

// errFinished ends the context of a call that got its response.
const errFinished Problem = "has answered"

func (s *Server) begin(ctx context.Context, call Call) *runningCall {
	c := &runningCall{Call: call, meta: call.Params.Meta(), timeout: s.spec.CallTimeout}
	c.ctx, c.cancel = context.WithCancelCause(ctx)
	c.timer = time.AfterFunc(c.timeout, func() {
		if c.waiting.Load() == 0 {
			c.cancel(Problemf("showed no progress for %s (call_timeout), so the call timed out; it may or may not have run", c.timeout))
		}
	})
	return c
}

func (c *runningCall) end(err error) {
	if err == nil {
		err = errFinished
	}
	c.timer.Stop()
	c.cancel(err)
}

func (c *runningCall) extend() {
	if c.ctx.Err() == nil {
		c.timer.Reset(c.timeout)
	}
}

// paramsFor writes the params for the server's hop. The request's id doubles as its progress token,
// since the tokens of different clients may be equal.
func (c *runningCall) paramsFor(revision wire.Revision, id wire.Raw) wire.Object {
	params, meta := c.Params, c.meta
	wantsProgress := !meta.Get("progressToken").IsNull()
	if wantsProgress {
		meta = meta.With("progressToken", id)
	}
	if revision.Modern() {
		return params.WithMeta(modernMeta(meta, revision, c.Client, c.LogLevel))
	}
	if wantsProgress {
		params = params.WithMeta(meta)
	}
	return params.Without("inputResponses", "requestState")
}

func modernMeta(meta wire.Object, revision wire.Revision, client Client, level wire.LogLevel) wire.Object {
	meta = append(append(make(wire.Object, 0, len(meta)+4), meta...),
		wire.Field(wire.MetaProtocolVersion, wire.String(string(revision))),
		wire.Field(wire.MetaClientCapabilities, client.Capabilities.Raw()),
		wire.Field(wire.MetaClientInfo, identity()))
	if level != 0 {
		meta = append(meta, wire.Field(wire.MetaLogLevel, wire.String(level.String())))
	}
	return meta
}

func (c *runningCall) progress(notice wire.Message) {
	c.extend()
	if token := c.meta.Get("progressToken"); !token.IsNull() && c.Peer != nil {
		notice.Params = notice.Params.With("progressToken", token)
		c.Peer.Notify(notice)
	}
}
