package gateway

import (
	"cmp"
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func (r *request) getPrompt(ctx context.Context) (wire.Object, error) {
	prompt, err := r.find(ctx, catalog.Prompts, "prompt", r.Params.Get("name"))
	if err != nil {
		return nil, err
	}
	return r.relay(ctx, catalog.Location{Source: prompt.Source}, r.Params.With("name", prompt.OwnJSON), nil)
}

func (r *request) find(ctx context.Context, kind catalog.Kind, noun string, name wire.Raw) (*catalog.Item, error) {
	if !name.IsString() {
		return nil, invalidParams("name must be a string that names a " + noun)
	}
	item, err := r.catalog.Find(ctx, r.client, kind, name.Text())
	if item == nil && err == nil {
		return nil, wire.Errorf(wire.CodeInvalidParams, "Unknown %s: %.200s", noun, name.Text())
	}
	return item, err
}

func (r *request) readResource(ctx context.Context) (wire.Object, error) {
	at, err := r.locate(ctx, r.Params.Get("uri"))
	if err != nil {
		return nil, err
	}
	result, err := r.relay(ctx, at, r.Params.With("uri", wire.String(at.Own)), nil)
	if failure, ok := errors.AsType[*wire.Error](err); ok && failure.Code == wire.CodeResourceNotFound && r.revision.Modern() {
		return nil, &wire.Error{Code: wire.CodeInvalidParams, Message: failure.Message, Data: failure.Data}
	}
	return result, err
}

func (r *request) locate(ctx context.Context, uri wire.Raw) (catalog.Location, error) {
	if !uri.IsString() {
		return catalog.Location{}, invalidParams("uri must be a string")
	}
	at, found := r.catalog.Locate(ctx, r.client, uri.Text())
	if found {
		return at, nil
	}
	code := int64(wire.CodeResourceNotFound)
	if r.revision.Modern() {
		code = wire.CodeInvalidParams
	}
	return at, wire.Errorf(code, "Resource not found: %.200s", uri.Text()).WithData(wire.Field("uri", uri))
}

var noCompletions = wire.Object{wire.Field("completion", wire.Raw(`{"values":[]}`))}

func (r *request) complete(ctx context.Context) (wire.Object, error) {
	at, ref, err := r.resolveRef(ctx, r.Params.Get("ref").Object())
	if err != nil {
		return nil, err
	}
	result, err := r.relay(ctx, at, r.Params.With("ref", ref.Raw()), nil)
	// Completion was offered for the whole workspace, and this server has none.
	if failure, ok := errors.AsType[*wire.Error](err); ok && failure.Code == wire.CodeMethodNotFound {
		return noCompletions, nil
	}
	return result, err
}

// resolveRef finds the prompt or resource to complete, and returns the reference in its server's terms.
func (r *request) resolveRef(ctx context.Context, ref wire.Object) (catalog.Location, wire.Object, error) {
	if err := ref.CheckKeys(); err != nil {
		return catalog.Location{}, nil, invalidParams("in ref, " + err.Error())
	}
	switch ref.Get("type").Text() {
	case "ref/prompt":
		prompt, err := r.find(ctx, catalog.Prompts, "prompt", ref.Get("name"))
		if err != nil {
			return catalog.Location{}, nil, err
		}
		return catalog.Location{Source: prompt.Source}, ref.With("name", prompt.OwnJSON), nil
	case "ref/resource":
		at, err := r.locate(ctx, ref.Get("uri"))
		return at, ref.With("uri", wire.String(at.Own)), err
	}
	return catalog.Location{}, nil, invalidParams(`ref needs the type "ref/prompt" or "ref/resource"`)
}

// relay sends the request to its server, and sees the server's questions through to the client in whichever form each side knows.
func (r *request) relay(ctx context.Context, at catalog.Location, params wire.Object, headers []wire.ParamHeader) (wire.Object, error) {
	call := upstream.Call{Client: r.client, Method: r.Method, Params: params, LogLevel: r.logLevel, Headers: headers, Peer: r}
	relay := r.relayAsking
	if r.revision.Modern() {
		relay = r.relayInRounds
	}
	result, err := relay(ctx, at.Source, call)
	if err != nil {
		return nil, err
	}
	return at.ExposeURIs(r.Method, result), nil
}

// resultOf makes a server's own error the error.
func resultOf(response wire.Message, err error) (wire.Object, error) {
	if err == nil && response.Error != nil {
		return nil, response.Error
	}
	return response.Result, err
}

// Notify passes on what the server says during the call.
func (r *request) Notify(notice wire.Message) {
	if r.revision.Modern() && notice.Method == wire.NoticeLog && r.logLevel == 0 {
		return // A modern client gets logs only if it asked.
	}
	if r.ownProgress && notice.Method == wire.NoticeProgress {
		return
	}
	if wantsNotice(notice, r.logLevel) {
		r.reply.send(notice)
	}
}

func wantsNotice(notice wire.Message, least wire.LogLevel) bool {
	return notice.Method != wire.NoticeLog || cmp.Or(wire.ParseLogLevel(notice.Params.Get("level").Text()), least) >= least
}
