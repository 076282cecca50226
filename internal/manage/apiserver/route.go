package apiserver

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"net/http"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humaecho"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// audience is who may reach a route's handler. The rule that it calls decides the rest.
type audience int

const (
	accounts audience = iota
	// agents also lets in the tokens of the workspace in the path.
	agents
	// anyone also lets in a request with no credential, as the zero Caller.
	anyone
)

var securityOf = map[audience][]map[string][]string{
	accounts: {{"apiKey": {}}, {"bearer": {}}},
	agents:   {{"token": {}}, {"apiKey": {}}, {"bearer": {}}},
	anyone:   {{}, {"apiKey": {}}, {"bearer": {}}},
}

// route describes one operation.
type route struct {
	// pattern is the method and the path.
	pattern string
	id      string
	summary string
	// status is that of success, 200 unless set.
	status int
	openTo audience
	// missing holds the error for a required field that is absent, where it is not "FIELD is required".
	missing map[string]string
	// takesFile leaves the body, which is not JSON, for the handler to read.
	takesFile bool
	// codedErrors gives errors the form of CodedProblem.
	codedErrors bool
}

type (
	passKey          struct{}
	none             struct{}
	output[Body any] struct{ Body Body }
)

func succeeded(err error) (api.Success, error) { return api.Success{Success: err == nil}, err }

// handle adds a route. The caller is checked before the input is looked at.
func handle[In, Out any](a *server, r route, handler func(context.Context, auth.Caller, *In) (Out, error)) {
	huma.Register(a.huma, a.operation(r), func(ctx context.Context, in *In) (*output[Out], error) {
		body, err := handler(ctx, callerIn(ctx), in)
		if err != nil {
			return nil, a.refuse(ctx, r, err)
		}
		return &output[Out]{body}, nil
	})
}

func passIn(ctx context.Context) *admission.Pass {
	if pass, ok := ctx.Value(passKey{}).(*admission.Pass); ok {
		return pass
	}
	return &admission.Pass{}
}

func callerIn(ctx context.Context) auth.Caller { return passIn(ctx).Caller }

func (a *server) refuse(ctx context.Context, r route, err error) error {
	header := http.Header{}
	return huma.ErrorWithHeaders(r.problem(a.Gate.Refuse(ctx, header, auth.API, err)), header)
}

func (a *server) operation(r route) huma.Operation {
	method, path, _ := strings.Cut(r.pattern, " ")
	problem := a.huma.OpenAPI().Components.Schemas.Schema(reflect.TypeOf(r.problem(&fault.Error{})).Elem(), true, "")
	return huma.Operation{
		Method: method, Path: path, OperationID: r.id, Summary: r.summary, DefaultStatus: cmp.Or(r.status, http.StatusOK), Security: securityOf[r.openTo],
		Responses: map[string]*huma.Response{"default": {Description: "Error", Content: map[string]*huma.MediaType{wire.MediaJSON: {Schema: problem}}}},
		Metadata:  map[string]any{routeKey: r, apiKey: a}, MaxBodyBytes: -1, BodyReadTimeout: -1,
		Middlewares: huma.Middlewares{func(ctx huma.Context, next func(huma.Context)) { a.admit(r, ctx, next) }},
	}
}

func (a *server) admit(r route, ctx huma.Context, next func(huma.Context)) {
	c := humaecho.UnwrapV4(ctx)
	request, header := c.Request(), c.Response().Header()
	edge.LimitWriting(c.Response(), a.Settings.Limits.ClientTimeout)
	header.Set("Cache-Control", "no-store")
	refuse := func(err error) {
		problem := r.problem(a.Gate.Refuse(request.Context(), header, auth.API, err))
		_ = c.JSON(problem.GetStatus(), problem) // Only a client that left can make this fail.
	}
	pass, err := a.identify(request, r.openTo, ctx.Param("id"))
	if err != nil {
		refuse(err)
		return
	}
	account := pass.Caller.Account()
	running := a.Shares.Management
	if pass.Caller.Token != nil {
		running = a.Shares.Requests
	}
	if err := running.Take(account, 1); err != nil {
		refuse(err)
		return
	}
	defer running.Free(account, 1)
	a.Shares.ChargeBody(request, account)
	if !r.takesFile {
		if err := a.readJSON(request); err != nil {
			refuse(err)
			return
		}
	}
	next(huma.WithValue(ctx, passKey{}, &pass))
}

func (a *server) identify(request *http.Request, openTo audience, workspaceRef string) (admission.Pass, error) {
	credential := auth.Credential(request.Header)
	switch {
	case openTo == anyone && credential == "":
		return admission.Pass{}, nil
	case openTo == agents && strings.HasPrefix(credential, auth.TokenPrefix):
		pass, err := a.Gate.AdmitToken(request.Context(), credential, workspaceRef)
		if err != nil {
			return admission.Pass{}, err
		}
		return pass, a.Gate.Count(&pass)
	}
	return a.Gate.Admit(request.Context(), credential, auth.API)
}

// readJSON bounds the body, and takes it as JSON whatever its label, since curl -d calls it a form.
func (a *server) readJSON(request *http.Request) error {
	body, err := edge.ReadBody(request, a.Settings.Limits.ManagementBody, "management_body")
	if err == nil {
		body, err = edge.JSONBody(body, a.Settings.Limits.JSONDepth)
	}
	request.Body = io.NopCloser(bytes.NewReader(body))
	request.Header.Set("Content-Type", wire.MediaJSON)
	return err
}
