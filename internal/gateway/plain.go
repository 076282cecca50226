package gateway

import (
	"context"
	"net/http"
	"strconv"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/gateway/toolcall"
	"github.com/tollgate-mcp/tollgate/internal/gateway/toolformat"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file serves a workspace's tools over plain HTTP, to programs that call a model themselves and speak no MCP.

// ServeTools lists a workspace's tools in a model vendor's form.
// Where that vendor takes only so many, the Link header leads to the rest.
func (g *Gateway) ServeTools(w http.ResponseWriter, r *http.Request, res auth.Resource, vendor toolformat.Vendor) int {
	return g.newExchange(w, r, res, wire.MediaJSON).servePlain(func(v *visit.Visit) (wire.Raw, error) {
		query := r.URL.Query()
		tools := toolcall.List(r.Context(), v, v.Client(""), wire.LatestLegacy)
		page, err := vendor.Page(tools.Items, query)
		if err != nil {
			return nil, err
		}
		w.Header().Set("X-Total-Count", strconv.Itoa(page.Total))
		if page.Next > 0 {
			query.Set("offset", strconv.Itoa(page.Next))
			next := g.Door.Gate.Auth.PublicURL + r.URL.EscapedPath() + "?" + query.Encode()
			w.Header().Set("Link", "<"+next+`>; rel="next"`)
		}
		return page.JSON, nil
	})
}

// ServeCall calls a tool with the request's body as its arguments, and answers with the MCP result.
func (g *Gateway) ServeCall(w http.ResponseWriter, r *http.Request, res auth.Resource, name string) int {
	x := g.newExchange(w, r, res, wire.MediaJSON)
	return x.servePlain(func(v *visit.Visit) (wire.Raw, error) {
		body, err := x.readBody()
		if err != nil {
			return nil, err
		}
		arguments, err := edge.JSONBody(body, g.Limits.JSONDepth)
		if err != nil {
			return nil, err
		}
		exposed, err := toolformat.ExposedName(name, func(candidate string) (bool, error) {
			return toolcall.Exists(r.Context(), v, candidate)
		})
		if err != nil {
			return nil, err
		}
		arguments, err = ownArguments(r.Context(), v, exposed, arguments)
		if err != nil {
			return nil, err
		}
		result, err := g.Tools.CallAlone(r.Context(), v, toolcall.Call{Name: exposed, Arguments: arguments})
		return result.Raw(), err
	})
}

// ownArguments undoes the renaming of properties in the lists that ServeTools gives.
func ownArguments(ctx context.Context, v *visit.Visit, name string, arguments wire.Raw) (wire.Raw, error) {
	if v.Workspace.ToolSearch {
		return arguments, nil // The model has its schemas from a search, which shows the tools' own.
	}
	tool, err := v.Find(ctx, v.Client(""), catalog.Tools, name)
	if err != nil {
		return nil, err
	}
	return toolformat.OwnArguments(tool, arguments), nil
}

// servePlain passes the gate, sends what answer returns as the whole body, and returns the status.
func (x *exchange) servePlain(answer func(*visit.Visit) (wire.Raw, error)) (status int) {
	if err := x.admit(false); err != nil {
		return x.refusePlainly(err)
	}
	if err := x.count(); err != nil {
		return x.refusePlainly(err)
	}
	body, err := answer(&x.visit)
	if err != nil {
		return x.refusePlainly(toolcall.WithStatus(err))
	}
	x.reply.writeJSON(http.StatusOK, wire.Pieces{body})
	return http.StatusOK
}

// refusePlainly answers in the form of the management API's errors.
func (x *exchange) refusePlainly(err error) (status int) {
	refusal := x.refusalFor(err)
	problem := wire.Object{wire.Field("error", wire.String(refusal.Message))}
	if refusal.Reason != "" {
		problem = problem.With("reason", wire.String(refusal.Reason))
	}
	x.reply.writeJSON(refusal.Status(), wire.Pieces{problem.Raw()})
	return refusal.Status()
}
