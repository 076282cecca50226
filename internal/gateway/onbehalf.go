package gateway

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file calls tools for a caller who sends no MCP request of their own: a skill's steps, triggers, and the management API.

// askForProgress lets a long call keep itself alive. On the server's hop each call gets a token of its own in place of this one.
var askForProgress = wire.Field("_meta", wire.Raw(`{"progressToken":0}`))

// toolRequest is a call as a client with a handshake would make it.
func (x *exchange) toolRequest(client upstream.Client, name string, arguments wire.Raw) *request {
	return &request{exchange: x, revision: wire.LatestLegacy, client: client, ownProgress: true, Message: wire.Message{
		Method: wire.MethodCallTool, Params: wire.Object{wire.Field("name", wire.String(name)), wire.Field("arguments", arguments), askForProgress},
	}}
}

// callAlone runs a call that is all of its exchange.
func (x *exchange) callAlone(ctx context.Context, name string, arguments wire.Raw) (wire.Object, error) {
	work, err := x.beginCall(ctx, nil)
	if err != nil {
		return nil, err
	}
	defer x.endWork(work)
	call := x.toolRequest(x.legacyClient(), name, arguments)
	result, err := call.callTool(work.ctx)
	return call.inRevision(result), err
}

// enterAs admits a caller who is known already. Like a token they need membership, and get in where nobody can sign in.
func (g *Gateway) enterAs(ctx context.Context, caller auth.Caller, workspaceRef string) (x *exchange, err error) {
	caller.Delegated, caller.SignInExpires = true, time.Time{}
	x = &exchange{Gateway: g, http: &http.Request{}, reply: newReply(nil, "", 0), known: &caller}
	if x.Pass, x.resource, err = g.Gate.AdmitKnown(ctx, caller, workspaceRef); err != nil {
		return x, err
	}
	return x, x.look(ctx)
}

// ViewAs returns a workspace's catalog as such a caller has it.
func (g *Gateway) ViewAs(ctx context.Context, caller auth.Caller, workspaceRef string) (catalog.View, error) {
	x, err := g.enterAs(ctx, caller, workspaceRef)
	return x.catalog, err
}

// CallAs calls a workspace's tool for such a caller. All checks hold as if they had called it themselves, also while
// it runs. source says what started it. Every error is a fault.
func (g *Gateway) CallAs(
	ctx context.Context, caller auth.Caller, workspaceRef, source, name string, arguments wire.Raw,
) (wire.Object, error) {
	x, err := g.enterToCall(ctx, caller, workspaceRef, source)
	if err != nil {
		return nil, err
	}
	result, err := x.callAlone(ctx, name, arguments)
	return result, asFault(err)
}

// PrepareCall is CallAs in two steps, for someone who has to say whether the call will start, and cannot wait for its end.
func (g *Gateway) PrepareCall(
	ctx context.Context, caller auth.Caller, workspaceRef, source, name string,
) (call func(context.Context, wire.Raw) error, _ error) {
	x, err := g.enterToCall(ctx, caller, workspaceRef, source)
	if err != nil {
		return nil, err
	}
	if _, err := x.toolRequest(x.legacyClient(), name, nil).find(ctx, catalog.Tools, "tool", wire.String(name)); err != nil {
		return nil, asFault(err)
	}
	payer, allowance, err := x.Gate.Allowance(ctx, &x.Pass)
	if err == nil {
		err = x.Quota.Check(ctx, payer, allowance)
	}
	if err != nil {
		return nil, fault.From(err)
	}
	return func(ctx context.Context, arguments wire.Raw) error {
		_, err := x.callAlone(ctx, name, arguments)
		return asFault(err)
	}, nil
}

func (g *Gateway) enterToCall(ctx context.Context, caller auth.Caller, workspaceRef, source string) (*exchange, error) {
	x, err := g.enterAs(ctx, caller, workspaceRef)
	if err == nil {
		err = x.count()
	}
	if err != nil {
		return nil, fault.From(err)
	}
	x.source = source
	return x, nil
}

// asFault makes any error of a call one that its caller may be shown.
func asFault(err error) error {
	if err == nil {
		return nil
	} else if errors.Is(err, errCancelled) || errors.Is(err, context.Canceled) {
		return fault.New(fault.Conflict, "The call was cancelled")
	}
	return fault.From(plainFault(err))
}

// asHostedCaller lets a function or skill act for this request's caller, through callTool like them.
func (r *request) asHostedCaller() hosted.Caller {
	return hosted.Caller{
		Email:    r.Caller.Person.Email,
		Accounts: r.Gate.Accounts(&r.Pass),
		Source:   cmp.Or(r.source, hosted.SourceCall),
		Find: func(ctx context.Context, name string) (hosted.Runner, error) {
			tool, err := r.find(ctx, catalog.Tools, "tool", wire.String(name))
			if err != nil || tool.Source.Tool == nil {
				return nil, asFault(err)
			}
			return tool.Source.Tool.Runner()
		},
		Call: func(ctx context.Context, name string, arguments wire.Raw) (wire.Object, error) {
			x, err := r.current(ctx)
			if err != nil {
				return nil, asFault(err)
			}
			step := x.toolRequest(r.client, name, arguments)
			step.isStep, step.logLevel, step.unaskable = true, r.logLevel, r.unaskable || r.revision.Modern()
			result, err := step.callTool(ctx)
			return result, asFault(err)
		},
	}
}

// current returns the exchange as the gate would admit it now, so that no step starts after its caller has lost the right to it.
func (x *exchange) current(ctx context.Context) (*exchange, error) {
	pass, err := x.Gate.Readmit(ctx, x.credential, x.resource, x.standIn(calling, x.Now()))
	if err != nil {
		return nil, err
	}
	return x.renewed(ctx, pass)
}
