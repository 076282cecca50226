package gateway

import (
	"context"
	"slices"
	"sync"

	"github.com/tollgate-mcp/tollgate/internal/base/version"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// metaProblems is the _meta key under which a list names the servers that failed and the items that were withheld.
const metaProblems = "tollgate/problems"

var serverInfo = sync.OnceValue(func() wire.Raw {
	return wire.Fields(wire.Field("name", wire.String("tollgate")), wire.Field("title", wire.String("Tollgate")), wire.Field("version", wire.String(version.String())))
})

// dispatch returns the request's result. A *wire.Error, Tollgate's own or a server's, goes to the client as it is.
func (r *request) dispatch(ctx context.Context) (wire.Object, error) {
	switch modern := r.revision.Modern(); {
	case r.Refusal != nil && r.Method == wire.MethodCallTool:
		return r.explain(), nil
	case r.Refusal != nil && r.Method == wire.MethodListTools:
		return r.explainingTools(), nil
	case r.Method == wire.MethodCallTool:
		return r.callTool(ctx)
	case r.Method == wire.MethodListTools:
		return r.list(ctx, catalog.Tools)
	case r.Method == wire.MethodGetPrompt:
		return r.getPrompt(ctx)
	case r.Method == wire.MethodListPrompts:
		return r.list(ctx, catalog.Prompts)
	case r.Method == wire.MethodReadResource:
		return r.readResource(ctx)
	case r.Method == wire.MethodListResources:
		return r.list(ctx, catalog.Resources)
	case r.Method == wire.MethodListTemplates:
		return r.list(ctx, catalog.Templates)
	case r.Method == wire.MethodComplete:
		return r.complete(ctx)
	case r.Method == wire.MethodDiscover && modern:
		return r.offer(ctx, wire.Field("supportedVersions", wire.Strings(wire.Revisions))), nil
	case r.Method == wire.MethodListen && modern:
		return r.listen(ctx)
	case modern:
	case r.Method == wire.MethodInitialize:
		return r.initialize(ctx)
	case r.Method == wire.MethodPing:
		return wire.Object{}, nil
	case r.Method == wire.MethodSetLevel:
		return r.setLogLevel()
	case r.Method == wire.MethodSubscribe:
		return r.subscribe(ctx)
	case r.Method == wire.MethodUnsubscribe:
		return r.unsubscribe()
	}
	return nil, wire.Errorf(wire.CodeMethodNotFound, "Method not found: %.80q is not served in revision %s", r.Method, r.revision)
}

func (r *request) initialize(ctx context.Context) (wire.Object, error) {
	revision := wire.Revision(r.Params.Get("protocolVersion").Text())
	if !revision.Known() || revision.Modern() {
		revision = wire.LatestLegacy
	}
	result := r.offer(ctx, wire.Field("protocolVersion", wire.String(string(revision))), wire.Field("serverInfo", serverInfo()))
	r.startSession(revision, wire.ReadCapabilities(r.Params.Get("capabilities")))
	return result, nil
}

func (r *request) offer(ctx context.Context, members ...wire.Member) wire.Object {
	offer := r.catalog.Offer(ctx, r.client)
	if r.Refusal != nil {
		offer.Instructions = r.explanation()
	}
	result := append(wire.Object(members), wire.Field("capabilities", offer.Capabilities))
	if offer.Instructions != "" {
		result = append(result, wire.Field("instructions", wire.String(offer.Instructions)))
	}
	return result
}

// list always gives one page, since several clients read no further.
func (r *request) list(ctx context.Context, kind catalog.Kind) (wire.Object, error) {
	if r.Params.Get("cursor").Text() != "" {
		return nil, invalidParams("the cursor is not one of Tollgate's, whose lists have one page")
	}
	list := r.listOf(ctx, r.client, kind, r.revision)
	result := wire.Object{wire.Field(kind.Field(), list.JSON)}
	if len(list.Problems) > 0 {
		result = result.WithMeta(wire.Object{wire.Field(metaProblems, wire.Strings(list.Problems))})
	}
	return result, context.Cause(ctx)
}

// cacheable lists the methods whose modern results carry ttlMs and cacheScope.
var cacheable = []string{
	wire.MethodDiscover, wire.MethodListTools, wire.MethodListPrompts, wire.MethodListResources, wire.MethodListTemplates, wire.MethodReadResource,
}

// inRevision gives a result the fields of the client's revision, in place of the server's.
func (r *request) inRevision(result wire.Object) wire.Object {
	meta := result.Meta()
	if !r.revision.Modern() {
		if meta.Get(wire.MetaServerInfo) != nil {
			result = result.WithMeta(meta.Without(wire.MetaServerInfo))
		}
		// Older clients take only an object here, and the content says the same in text.
		if structured := result.Get("structuredContent"); structured != nil && !structured.IsObject() {
			result = result.Without("structuredContent")
		}
		return result.Without("resultType", "ttlMs", "cacheScope")
	}
	result = result.WithDefault("resultType", wire.ResultComplete).WithMeta(meta.With(wire.MetaServerInfo, serverInfo()))
	if slices.Contains(cacheable, r.Method) && !wire.NeedsInput(result) {
		// Whatever the server says, what lies behind a gate is not for shared caches.
		result = result.WithDefault("ttlMs", wire.Int(0)).With("cacheScope", wire.String("private"))
	}
	return result
}
