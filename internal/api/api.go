// Package api is the management API. It only translates: the rules live in the packages that it calls.
//
// Each route's Go types are also its OpenAPI description and its input check, so the three cannot drift apart.
package api

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humaecho"
	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/gate"
	"github.com/tollgate-mcp/tollgate/internal/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/version"
	"github.com/tollgate-mcp/tollgate/internal/wire"
	"github.com/tollgate-mcp/tollgate/internal/workspace"
)

// Options is what the routes call.
type Options struct {
	Gate       *gate.Gate
	Workspaces *workspace.Service
	// Licenses is nil when license.url names another server.
	Licenses *licenseserver.Server
	Limits   config.Limits
}

type api struct {
	Options
	huma huma.API
}

// Mount adds the management API to a router.
func Mount(router *echo.Echo, options Options) {
	settings := huma.DefaultConfig("Tollgate", version.String())
	settings.OpenAPIPath, settings.DocsPath, settings.SchemasPath, settings.CreateHooks = "", "", "", nil
	a := &api{Options: options, huma: humaecho.NewV4(router, settings)}
	a.workspaceRoutes()
	a.tokenRoutes()
	a.licenseRoutes()
}

// route describes one operation.
type route struct {
	// pattern is the method and the path.
	pattern string
	id      string
	summary string
	// status is that of success, 200 unless set.
	status int
	// missing holds the error for a required field that is absent, where it is not "FIELD is required".
	missing map[string]string
}

type (
	passKey          struct{}
	none             struct{}
	output[Body any] struct{ Body Body }
)

// Success is the answer of a change that has nothing else to tell.
type Success struct {
	Success bool `json:"success"`
}

func succeeded(err error) (Success, error) { return Success{Success: err == nil}, err }

// handle adds a route. The caller is checked before the input is looked at.
func handle[In, Out any](a *api, r route, handler func(context.Context, auth.Caller, *In) (Out, error)) {
	method, path, _ := strings.Cut(r.pattern, " ")
	operation := huma.Operation{
		Method: method, Path: path, OperationID: r.id, Summary: r.summary, DefaultStatus: cmp.Or(r.status, http.StatusOK),
		Metadata: map[string]any{routeKey: r}, Middlewares: huma.Middlewares{a.admit}, MaxBodyBytes: -1, BodyReadTimeout: -1,
	}
	huma.Register(a.huma, operation, func(ctx context.Context, in *In) (*output[Out], error) {
		pass, _ := ctx.Value(passKey{}).(gate.Pass)
		body, err := handler(ctx, pass.Caller, in)
		if err != nil {
			header := http.Header{}
			return nil, huma.ErrorWithHeaders(newProblem(a.Gate.Refuse(ctx, header, auth.API, err)), header)
		}
		return &output[Out]{body}, nil
	})
}

func (a *api) admit(ctx huma.Context, next func(huma.Context)) {
	c := humaecho.UnwrapV4(ctx)
	request, header := c.Request(), c.Response().Header()
	header.Set("Cache-Control", "no-store")
	pass, err := a.Gate.Admit(request.Context(), auth.Credential(request.Header), auth.API)
	if err == nil {
		err = a.readJSON(request)
	}
	if err != nil {
		problem := newProblem(a.Gate.Refuse(request.Context(), header, auth.API, err))
		_ = c.JSON(problem.status, problem) // Only a client that left can make this fail.
		return
	}
	next(huma.WithValue(ctx, passKey{}, pass))
}

// readJSON bounds the body, and takes it as JSON whatever its label, since curl -d calls it a form.
func (a *api) readJSON(request *http.Request) error {
	body, err := wire.ReadBody(request.Body, request.ContentLength, int64(a.Limits.ManagementBody))
	if errors.Is(err, wire.ErrTooLarge) {
		return fault.New(fault.TooLarge, "The request is larger than %s (limits.management_body)", a.Limits.ManagementBody)
	} else if err != nil {
		return fault.New(fault.Invalid, "The request's body did not arrive whole")
	}
	if body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff"))); len(body) == 0 {
		body = wire.EmptyObject
	}
	if _, err := wire.ParseRaw(body, a.Limits.JSONDepth); err != nil {
		return fault.New(fault.Invalid, "The body is not valid: %s", err.Error())
	}
	request.Body = io.NopCloser(bytes.NewReader(body))
	request.Header.Set("Content-Type", wire.MediaJSON)
	return nil
}
