package gateway

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/gateway/toolformat"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file serves a workspace's tools over plain HTTP, to programs that call a model themselves and speak no MCP.

// servePlain passes a request through the gate, and sends what answer returns as the whole body.
func (g *Gateway) servePlain(w http.ResponseWriter, r *http.Request, res auth.Resource, answer func(context.Context, *exchange) (wire.Raw, error)) (status int) {
	ctx, x := r.Context(), g.newExchange(w, r, res, wire.MediaJSON)
	err := x.admit(ctx, false)
	if err == nil {
		err = x.count()
	}
	var body wire.Raw
	if err == nil {
		body, err = answer(ctx, x)
	}
	if err == nil {
		x.reply.writeJSON(http.StatusOK, wire.Pieces{body})
		return http.StatusOK
	}
	refusal := x.Gate.Refuse(ctx, w.Header(), res, plainFault(err))
	problem := wire.Object{wire.Field("error", wire.String(refusal.Message))}
	if refusal.Reason != "" {
		problem = problem.With("reason", wire.String(refusal.Reason))
	}
	x.reply.writeJSON(refusal.Status(), wire.Pieces{problem.Raw()})
	return refusal.Status()
}

// plainFault gives a status to what MCP would say in a JSON-RPC error.
func plainFault(err error) error {
	if failure, ok := errors.AsType[*upstream.Failure](err); ok {
		return &fault.Error{Kind: fault.BadGateway, Message: failure.Error(), Cause: failure.Cause}
	}
	failure, ok := errors.AsType[*wire.Error](err)
	switch {
	case !ok:
		return err
	case failure.Code == wire.CodeInvalidParams || failure.Code == wire.CodeMissingCapability:
		return fault.New(fault.Invalid, "%s", failure.Message)
	}
	return fault.New(fault.BadGateway, "%s", failure.Message)
}

// ServeTools lists a workspace's tools in a model vendor's form. Where that vendor takes only so many, the Link header leads to the rest.
func (g *Gateway) ServeTools(w http.ResponseWriter, r *http.Request, res auth.Resource, vendor toolformat.Vendor) (status int) {
	return g.servePlain(w, r, res, func(ctx context.Context, x *exchange) (wire.Raw, error) {
		query := r.URL.Query()
		page, err := vendor.Page(x.listOf(ctx, x.legacyClient(), catalog.Tools, wire.LatestLegacy).Items, query)
		if err != nil {
			return nil, err
		}
		if w.Header().Set("X-Total-Count", strconv.Itoa(page.Total)); page.Next > 0 {
			query.Set("offset", strconv.Itoa(page.Next))
			w.Header().Set("Link", fmt.Sprintf(`<%s%s?%s>; rel="next"`, x.Gate.Auth.PublicURL, r.URL.EscapedPath(), query.Encode()))
		}
		return page.JSON, nil
	})
}

// ServeCall calls a tool with the request's body as its arguments, and answers with the MCP result.
func (g *Gateway) ServeCall(w http.ResponseWriter, r *http.Request, res auth.Resource, name string) (status int) {
	return g.servePlain(w, r, res, func(ctx context.Context, x *exchange) (wire.Raw, error) {
		arguments, err := x.readArguments(r)
		if err != nil {
			return nil, err
		}
		tool, err := toolformat.Find(name, func(name string) (*catalog.Item, error) {
			if i := slices.IndexFunc(searchTools().Items, func(tool *catalog.Item) bool { return tool.Name == name }); i >= 0 && x.Workspace.ToolSearch {
				return searchTools().Items[i], nil
			}
			tool, err := x.catalog.Find(ctx, x.legacyClient(), catalog.Tools, name)
			if tool != nil {
				tool = &catalog.Item{Name: name} // Find may lead to another tool, which callTool has to see for itself.
			}
			return tool, err
		})
		if err != nil {
			return nil, err
		}
		result, err := x.callAlone(ctx, tool.Name, arguments)
		return result.Raw(), err
	})
}

func (x *exchange) readArguments(r *http.Request) (wire.Raw, error) {
	body, err := x.readBody(r)
	if err != nil {
		return nil, err
	}
	return edge.JSONBody(body, x.Limits.JSONDepth)
}
