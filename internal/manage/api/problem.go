package api

import (
	"cmp"
	"errors"
	"net/http"
	"regexp"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

// An operation's metadata holds its route, and the api that it is part of.
const routeKey, apiKey = "route", "api"

// Problem is the body of every error.
type Problem struct {
	Message string `json:"error" doc:"What went wrong, for people"`
	Reason  string `json:"reason,omitempty" doc:"A word for programs, such as a license refusal's"`
	status  int
}

// CodedProblem is the body of an error under /api/v1/cli.
type CodedProblem struct {
	Detail CodedDetail `json:"error"`
	status int
}

// CodedDetail is what a CodedProblem says.
type CodedDetail struct {
	Code    string `json:"code" example:"UNAUTHORIZED"`
	Message string `json:"message"`
}

func (p *CodedProblem) Error() string { return p.Detail.Message }

// GetStatus returns the HTTP status.
func (p *CodedProblem) GetStatus() int { return p.status }

func (r route) problem(refusal *fault.Error) huma.StatusError {
	if r.codedErrors {
		code := strings.ToUpper(strings.ReplaceAll(http.StatusText(refusal.Status()), " ", "_"))
		return &CodedProblem{Detail: CodedDetail{Code: code, Message: refusal.Message}, status: refusal.Status()}
	}
	return &Problem{Message: refusal.Message, Reason: refusal.Reason, status: refusal.Status()}
}

func (p *Problem) Error() string { return p.Message }

// GetStatus returns the HTTP status.
func (p *Problem) GetStatus() int { return p.status }

// Huma is set up through its package variables.
func init() {
	huma.DefaultArrayNullable = false
	huma.NewError = func(status int, message string, _ ...error) huma.StatusError {
		return &Problem{Message: message, status: status}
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
		if a, ok := ctx.Operation().Metadata[apiKey].(*api); ok {
			refusal = a.Gate.Refuse(ctx.Context(), http.Header{}, auth.API, refusal)
		}
		return &Problem{Message: refusal.Message, status: status}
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
