package gateway

import (
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/relay"
	"github.com/tollgate-mcp/tollgate/internal/gateway/toolcall"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file sends a client's request on to the one server that it is for.

// onward returns the request as it goes to a server, with these params.
func (r *request) onward(params wire.Object) upstream.Call {
	return upstream.Call{
		Client:   r.client,
		Method:   r.message.Method,
		Params:   params,
		LogLevel: r.logLevel,
		Peer:     r,
	}
}

// relay makes the call, and sees the server's questions through to the client in whichever form each side knows.
// receipt is nil unless this begins a tool call.
func (r *request) relay(
	ctx context.Context, at catalog.Location, call upstream.Call, receipt *toolcall.Receipt,
) (result wire.Object, err error) {
	if r.revision.Modern() {
		result, err = r.gateway.rounds.make(ctx, r, at.Source, call, receipt)
	} else {
		result, err = relay.Asking(ctx, at.Source, call, r.gateway.Limits.AnswerTimeout)
	}
	if err != nil {
		return nil, err
	}
	return at.ExposeURIs(call.Method, result), nil
}

// relayWith relays the request with one param in its server's own terms.
func (r *request) relayWith(ctx context.Context, at catalog.Location, key string, own wire.Raw) (wire.Object, error) {
	return r.relay(ctx, at, r.onward(r.message.Params.With(key, own)), nil)
}

func (r *request) getPrompt(ctx context.Context) (wire.Object, error) {
	prompt, err := r.findPrompt(ctx, r.param("name"))
	if err != nil {
		return nil, err
	}
	return r.relayWith(ctx, catalog.Location{Source: prompt.Source}, "name", prompt.OwnJSON)
}

func (r *request) findPrompt(ctx context.Context, name wire.Raw) (*catalog.Item, error) {
	if !name.IsString() {
		return nil, wire.InvalidParams("name must be a string that names a prompt")
	}
	return r.visit.Find(ctx, r.client, catalog.Prompts, name.Text())
}

func (r *request) readResource(ctx context.Context) (wire.Object, error) {
	at, err := r.locate(ctx, r.visit, r.param("uri"))
	if err != nil {
		return nil, err
	}
	result, err := r.relayWith(ctx, at, "uri", wire.String(at.Own))
	if failure, ok := errors.AsType[*wire.Error](err); ok && failure.Code == wire.CodeResourceNotFound {
		return nil, &wire.Error{Code: r.codeForMissingResource(), Message: failure.Message, Data: failure.Data}
	}
	return result, err
}

// codeForMissingResource follows MCP 2026-07-28, Resources, which has made this an error of invalid params.
func (r *request) codeForMissingResource() int64 {
	if r.revision.Modern() {
		return wire.CodeInvalidParams
	}
	return wire.CodeResourceNotFound
}

// locate finds the server of a resource, in the catalog of the given visit.
func (r *request) locate(ctx context.Context, v *visit.Visit, uri wire.Raw) (catalog.Location, error) {
	if !uri.IsString() {
		return catalog.Location{}, wire.InvalidParams("uri must be a string")
	}
	at, found := v.Catalog.Locate(ctx, r.client, uri.Text())
	if !found {
		missing := wire.Errorf(r.codeForMissingResource(), "Resource not found: %.200s", uri.Text())
		return at, missing.WithData(wire.Field("uri", uri))
	}
	return at, nil
}

var noCompletions = wire.Object{wire.Field("completion", wire.Raw(`{"values":[]}`))}

func (r *request) complete(ctx context.Context) (wire.Object, error) {
	at, ref, err := r.resolveRef(ctx, r.param("ref").Object())
	if err != nil {
		return nil, err
	}
	result, err := r.relayWith(ctx, at, "ref", ref.Raw())
	// Completion was offered for the whole workspace, and this server has none.
	if failure, ok := errors.AsType[*wire.Error](err); ok && failure.Code == wire.CodeMethodNotFound {
		return noCompletions, nil
	}
	return result, err
}

// resolveRef finds the prompt or resource to complete, and returns the reference in its server's terms.
func (r *request) resolveRef(ctx context.Context, ref wire.Object) (catalog.Location, wire.Object, error) {
	if err := ref.CheckKeys(); err != nil {
		return catalog.Location{}, nil, wire.InvalidParams("in ref, " + err.Error())
	}
	switch ref.Get("type").Text() {
	case "ref/prompt":
		prompt, err := r.findPrompt(ctx, ref.Get("name"))
		if err != nil {
			return catalog.Location{}, nil, err
		}
		return catalog.Location{Source: prompt.Source}, ref.With("name", prompt.OwnJSON), nil
	case "ref/resource":
		at, err := r.locate(ctx, r.visit, ref.Get("uri"))
		return at, ref.With("uri", wire.String(at.Own)), err
	}
	return catalog.Location{}, nil, wire.InvalidParams(`ref needs the type "ref/prompt" or "ref/resource"`)
}
