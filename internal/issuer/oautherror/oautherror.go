// Package oautherror makes the errors of OAuth, as faults whose Reason is the error's code.
package oautherror

import (
	"cmp"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/wellknown"
)

// The codes of RFC 6749 (sections 4.1.2.1 and 5.2), RFC 7591 (section 3.2.2), RFC 8707 and OpenID Connect.
const (
	InvalidRequest          = "invalid_request"
	InvalidClient           = "invalid_client"
	InvalidGrant            = "invalid_grant"
	InvalidTarget           = "invalid_target"
	InvalidRedirectURI      = "invalid_redirect_uri"
	InvalidClientMetadata   = "invalid_client_metadata"
	UnsupportedGrantType    = "unsupported_grant_type"
	UnsupportedResponseType = "unsupported_response_type"
	AccessDenied            = "access_denied"
	InteractionRequired     = "interaction_required"
	TemporarilyUnavailable  = "temporarily_unavailable"
)

// New returns an error with this code.
func New(code, format string, args ...any) *fault.Error {
	kind := fault.Invalid
	if code == InvalidClient {
		kind = fault.Unauthenticated
	}
	return fault.New(kind, format, args...).WithReason(code)
}

// Fields returns what a client is told of any error.
func Fields(refusal *fault.Error) (code, description string) {
	code = cmp.Or(refusal.Reason, InvalidRequest)
	// Any other code would have the client throw its tokens away.
	if refusal.Kind == fault.Limited || refusal.Status() >= http.StatusInternalServerError {
		code = TemporarilyUnavailable
	}
	return code, wellknown.Describe(refusal.Message)
}
