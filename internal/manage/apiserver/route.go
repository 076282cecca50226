package apiserver

import (
	"cmp"
	"context"
	"net/http"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// audience is who may reach a route's handler. The rule that it calls decides the rest.
type audience int

const (
	// accounts lets in API keys, and JWTs for /api.
	accounts audience = iota
	// agents also lets in the tokens of the workspace in the path.
	agents
	// anyone also lets in a request with no credential, as the zero Caller.
	anyone
	// unlicensed also lets in a person who has no license.
	unlicensed
)

// securityOf gives each audience's OpenAPI security requirements. An empty one makes the credential optional.
var securityOf = map[audience][]map[string][]string{
	accounts:   {{"apiKey": {}}, {"bearer": {}}},
	agents:     {{"token": {}}, {"apiKey": {}}, {"bearer": {}}},
	unlicensed: {{"apiKey": {}}, {"bearer": {}}},
	anyone:     {{}, {"apiKey": {}}, {"bearer": {}}},
}

// route describes one operation.
type route struct {
	// pattern is the method and the path.
	pattern string
	// id and summary name and describe it in the OpenAPI document.
	id      string
	summary string
	// status is that of success, 200 unless set.
	status int
	openTo audience
	// missing holds the error for a required field that is absent, where it is not "FIELD is required".
	missing map[string]string
	// takesFile leaves the body, which is not JSON, for the handler to read.
	takesFile bool
	// codedErrors gives errors the form of api.CodedProblem.
	codedErrors bool
}

// none is the input of a route that takes nothing.
type none struct{}

// withBody is an input or an output that is only a JSON body.
type withBody[Body any] struct{ Body Body }

// succeeded is the answer of a change whose only outcome is err.
func succeeded(err error) (api.Success, error) { return api.Success{Success: err == nil}, err }

// handle adds a route. The caller is checked before the input is looked at.
// A handler's answer is dropped if it comes with an error, so a handler may build it from whatever it got.
func handle[In, Out any](h *handlers, handler func(context.Context, auth.Caller, *In) (Out, error), r route) {
	huma.Register(h.huma, h.operation(r), func(ctx context.Context, in *In) (*withBody[Out], error) {
		body, err := handler(ctx, callerIn(ctx), in)
		if err != nil {
			return nil, h.refuse(ctx, r, err)
		}
		return &withBody[Out]{Body: body}, nil
	})
}

// refuse turns a handler's error into what the caller may read, with headers such as Retry-After.
func (h *handlers) refuse(ctx context.Context, r route, err error) error {
	header := http.Header{}
	refusal := h.Gate.Refuse(ctx, header, auth.API, err)
	return huma.ErrorWithHeaders(r.problem(refusal), header)
}

func (h *handlers) operation(r route) huma.Operation {
	const unlimited = -1 // readJSON and the edge bound the body, in Huma's place.
	method, path, _ := strings.Cut(r.pattern, " ")
	admit := func(ctx huma.Context, next func(huma.Context)) { h.admit(r, ctx, next) }
	return huma.Operation{
		Method:          method,
		Path:            path,
		OperationID:     r.id,
		Summary:         r.summary,
		DefaultStatus:   cmp.Or(r.status, http.StatusOK),
		Security:        securityOf[r.openTo],
		Responses:       map[string]*huma.Response{"default": h.errorResponse(r)},
		Metadata:        map[string]any{routeKey: r, handlersKey: h},
		MaxBodyBytes:    unlimited,
		BodyReadTimeout: unlimited,
		Middlewares:     huma.Middlewares{admit},
	}
}

// errorResponse describes a route's errors to OpenAPI.
func (h *handlers) errorResponse(r route) *huma.Response {
	body := reflect.TypeOf(r.problem(&fault.Error{})).Elem()
	schema := h.huma.OpenAPI().Components.Schemas.Schema(body, true, "")
	return &huma.Response{Description: "Error", Content: map[string]*huma.MediaType{wire.MediaJSON: {Schema: schema}}}
}
