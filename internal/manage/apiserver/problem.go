package apiserver

import (
	"cmp"
	"errors"
	"net/http"
	"regexp"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
)

// An operation's metadata holds its route, and the handlers that it is one of.
const (
	routeKey    = "route"
	handlersKey = "handlers"
)

// problem gives a refusal the form that the route's errors have.
func (r route) problem(refusal *fault.Error) huma.StatusError {
	status := refusal.Status()
	if r.codedErrors {
		code := strings.ToUpper(strings.ReplaceAll(http.StatusText(status), " ", "_"))
		return &api.CodedProblem{Detail: api.CodedDetail{Code: code, Message: refusal.Message}, Status: status}
	}
	return &api.Problem{Message: refusal.Message, Reason: refusal.Reason, Status: status}
}

// Huma is set up through its package variables.
func init() {
	huma.DefaultArrayNullable = false
	huma.NewError = func(status int, message string, _ ...error) huma.StatusError {
		return &api.Problem{Message: message, Status: status}
	}
	huma.NewErrorWithContext = inputProblem
}

// inputProblem words an error that Huma has found, such as a body that does not fit its schema.
func inputProblem(ctx huma.Context, status int, message string, causes ...error) huma.StatusError {
	metadata := ctx.Operation().Metadata
	r, _ := metadata[routeKey].(route)
	var faults []string
	for _, cause := range causes {
		if detail, ok := errors.AsType[*huma.ErrorDetail](cause); ok {
			faults = append(faults, r.explain(detail))
		}
	}
	if len(faults) > 0 {
		message = strings.Join(faults, "; ")
	}
	if status == http.StatusUnprocessableEntity {
		status = http.StatusBadRequest
	}

	refusal := fault.New(fault.Kind(status), "%s", message)
	if h, ok := metadata[handlersKey].(*handlers); ok {
		refusal = h.Gate.Refuse(ctx.Context(), http.Header{}, auth.API, refusal)
	}
	return &api.Problem{Message: refusal.Message, Status: status}
}

// These take apart Huma's own messages and locations.
var (
	missingField = regexp.MustCompile(`^expected required property (\S+) to be present$`)
	inputPart    = regexp.MustCompile(`^(body|query|path)\.`)
)

// explain names the field, and never repeats its value, which may be a secret.
func (r route) explain(detail *huma.ErrorDetail) string {
	field := inputPart.ReplaceAllString(detail.Location, "")
	if match := missingField.FindStringSubmatch(detail.Message); match != nil {
		return cmp.Or(r.missing[match[1]], match[1]+" is required")
	}
	if detail.Message == "unexpected property" {
		return field + " is not a field of this request"
	}
	return field + ": " + detail.Message
}
