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

// An operation's metadata holds its route, and the api that it is part of.
const routeKey, apiKey = "route", "api"

func (r route) problem(refusal *fault.Error) huma.StatusError {
	if r.codedErrors {
		code := strings.ToUpper(strings.ReplaceAll(http.StatusText(refusal.Status()), " ", "_"))
		return &api.CodedProblem{Detail: api.CodedDetail{Code: code, Message: refusal.Message}, Status: refusal.Status()}
	}
	return &api.Problem{Message: refusal.Message, Reason: refusal.Reason, Status: refusal.Status()}
}

// Huma is set up through its package variables.
func init() {
	huma.DefaultArrayNullable = false
	huma.NewError = func(status int, message string, _ ...error) huma.StatusError {
		return &api.Problem{Message: message, Status: status}
	}
	huma.NewErrorWithContext = func(ctx huma.Context, status int, message string, causes ...error) huma.StatusError {
		r, _ := ctx.Operation().Metadata[routeKey].(route)
		var faults []string
		for _, cause := range causes {
			if detail, ok := errors.AsType[*huma.ErrorDetail](cause); ok {
				faults = append(faults, r.explain(detail))
			}
		}
		if status == http.StatusUnprocessableEntity {
			status = http.StatusBadRequest
		}
		refusal := fault.New(fault.Kind(status), "%s", cmp.Or(strings.Join(faults, "; "), message))
		if a, ok := ctx.Operation().Metadata[apiKey].(*server); ok {
			refusal = a.Gate.Refuse(ctx.Context(), http.Header{}, auth.API, refusal)
		}
		return &api.Problem{Message: refusal.Message, Status: status}
	}
}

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
