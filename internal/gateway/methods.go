package gateway

import (
	"cmp"
	"context"

	"github.com/tollgate-mcp/tollgate/internal/base/version"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/toolcall"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// metaProblems is the _meta key under which a list names the servers that failed and the items that were withheld.
const metaProblems = "tollgate/problems"

// describeServer gives the serverInfo of a product, or with no name that of Tollgate.
func describeServer(product string) wire.Raw {
	return wire.Fields(
		wire.Field("name", wire.String(cmp.Or(product, "tollgate"))),
		wire.Field("title", wire.String(cmp.Or(product, "Tollgate"))),
		wire.Field("version", wire.String(version.String())),
	)
}

// dispatch returns the request's result. A *wire.Error, Tollgate's own or a server's, goes to the client as it is.
func (r *request) dispatch(work *visit.Work) (wire.Object, error) {
	ctx := work.Context()
	switch r.message.Method {
	case wire.MethodCallTool:
		return r.callTool(ctx)
	case wire.MethodListTools:
		return r.listTools(ctx)
	case wire.MethodGetPrompt:
		return r.getPrompt(ctx)
	case wire.MethodListPrompts:
		return r.list(ctx, catalog.Prompts)
	case wire.MethodReadResource:
		return r.readResource(ctx)
	case wire.MethodListResources:
		return r.list(ctx, catalog.Resources)
	case wire.MethodListTemplates:
		return r.list(ctx, catalog.Templates)
	case wire.MethodComplete:
		return r.complete(ctx)
	}
	if r.revision.Modern() {
		return r.dispatchModern(work)
	}
	return r.dispatchInSession(ctx)
}

// dispatchModern serves the methods that 2026-07-28 has added.
func (r *request) dispatchModern(work *visit.Work) (wire.Object, error) {
	switch r.message.Method {
	case wire.MethodDiscover:
		return r.offer(work.Context(), wire.Field("supportedVersions", wire.Strings(wire.Revisions))), nil
	case wire.MethodListen:
		return r.listen(work)
	}
	return nil, r.methodNotFound()
}

// dispatchInSession serves the methods that 2026-07-28 has dropped.
func (r *request) dispatchInSession(ctx context.Context) (wire.Object, error) {
	switch r.message.Method {
	case wire.MethodInitialize:
		return r.initialize(ctx), nil
	case wire.MethodPing:
		return wire.Object{}, nil
	case wire.MethodSetLevel:
		return wire.Object{}, r.setLogLevel()
	case wire.MethodSubscribe:
		return wire.Object{}, r.subscribe(ctx)
	case wire.MethodUnsubscribe:
		return wire.Object{}, r.unsubscribe()
	}
	return nil, r.methodNotFound()
}

func (r *request) methodNotFound() error {
	return wire.Errorf(wire.CodeMethodNotFound,
		"Method not found: %.80q is not served in revision %s", r.message.Method, r.revision)
}

func (r *request) initialize(ctx context.Context) wire.Object {
	// MCP, Lifecycle: a server that does not support the requested version answers with one that it does.
	revision := wire.Revision(r.param("protocolVersion").Text())
	if !revision.Known() || revision.Modern() {
		revision = wire.LatestLegacy
	}
	result := r.offer(ctx,
		wire.Field("protocolVersion", wire.String(string(revision))),
		wire.Field("serverInfo", r.gateway.serverInfo),
	)
	capabilities := wire.ReadCapabilities(r.param("capabilities"))
	if stream := r.session.stream; stream != nil {
		stream.agree(revision, capabilities)
	} else {
		r.reply.w.Header().Set(wire.HeaderSessionID, r.gateway.sessions.start(r.visit, revision, capabilities))
	}
	return result
}

// offer adds the workspace's capabilities and instructions to the members of a result.
func (r *request) offer(ctx context.Context, members ...wire.Member) wire.Object {
	offer := r.visit.Catalog.Offer(ctx, r.client)
	if r.visit.Refusal != nil {
		offer.Instructions = toolcall.Explanation(r.visit)
	}
	result := append(wire.Object(members), wire.Field("capabilities", offer.Capabilities))
	if offer.Instructions != "" {
		result = append(result, wire.Field("instructions", wire.String(offer.Instructions)))
	}
	return result
}

func (r *request) listTools(ctx context.Context) (wire.Object, error) {
	if r.visit.Refusal != nil {
		return wire.Object{wire.Field("tools", wire.Array([]wire.Raw{toolcall.ExplainingTool(r.visit)}))}, nil
	}
	return r.list(ctx, catalog.Tools)
}

// list always gives one page, since several clients read no further.
func (r *request) list(ctx context.Context, kind catalog.Kind) (wire.Object, error) {
	if r.param("cursor").Text() != "" {
		return nil, wire.InvalidParams("the cursor is not one of Tollgate's, whose lists have one page")
	}
	var list catalog.List
	if kind == catalog.Tools {
		list = toolcall.List(ctx, r.visit, r.client, r.revision)
	} else {
		list = r.visit.Catalog.List(ctx, r.client, kind, r.revision)
	}
	result := wire.Object{wire.Field(kind.Field(), list.JSON)}
	if len(list.Problems) > 0 {
		result = result.WithMeta(wire.Object{wire.Field(metaProblems, wire.Strings(list.Problems))})
	}
	return result, context.Cause(ctx)
}
