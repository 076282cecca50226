package oauthclient

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

var (
	// ErrAuthorizationEnded means that only a new sign-in will help. After any other
	// error from [Authorization.Refresh], keep the authorization and try again.
	ErrAuthorizationEnded = errors.New("sign in again")
	// ErrClientUnknown means that the token endpoint does not accept the client's id or secret.
	ErrClientUnknown = errors.New("the issuer does not know the client")
)

// These say why a sign-in would be unsafe. They quote no URL, so anyone may be shown them.
var (
	ErrInsecure      = errors.New("a sign-in needs https, or http on loopback")
	ErrOtherResource = errors.New("its metadata is that of another resource")
	ErrNoPKCE        = errors.New("its issuer does not take the kind of PKCE that keeps a code secret; MCP requires S256")
)

// RefusalError is an OAuth error response, such as access_denied (RFC 6749, sections 4.1.2 and 5.2).
type RefusalError struct {
	Code        string `json:"error"`
	Description string `json:"error_description"`
}

// Error quotes the server's words, since they are bound for a terminal or a log.
func (e *RefusalError) Error() string {
	if e.Description == "" {
		return fmt.Sprintf("refused with %.60q", e.Code)
	}
	return fmt.Sprintf("refused with %.60q: %.300q", e.Code, e.Description)
}

// The error codes of token endpoints, by what they say.
var (
	clientCodes = []string{"invalid_client", "unauthorized_client", "incorrect_client_credentials", "invalid_client_id"}
	grantCodes  = []string{"invalid_grant", "bad_refresh_token", "invalid_refresh_token", "access_denied"}
	// passingCodes are those of RFC 6749 and RFC 8628, and those that issuers have made up for an outage or a limit.
	passingCodes = []string{
		"temporarily_unavailable", "server_error", "slow_down",
		"internal_error", "fatal_error", "service_unavailable", "request_timeout",
		"ratelimited", "rate_limited", "rate_limit_exceeded", "too_many_requests",
	}
)

// replyError is a reply that does not give what was asked for. Its status may be 200 all the same.
type replyError struct {
	location string
	status   int
	// refusal is nil unless the reply names an OAuth error.
	refusal *RefusalError
	// isPage marks a reply in HTML, which is from something that stands before the issuer.
	isPage bool
}

func (e *replyError) Error() string {
	text := fmt.Sprintf("%s answered %d %s", e.location, e.status, http.StatusText(e.status))
	switch {
	case e.refusal != nil:
		return text + ": " + e.refusal.Error()
	case isSuccess(e.status):
		return text + ", with no access token"
	}
	return text
}

func (e *replyError) Unwrap() error {
	if e.refusal == nil {
		return nil
	}
	return e.refusal
}

// Is matches ErrClientUnknown (RFC 6749, section 5.2).
func (e *replyError) Is(target error) bool {
	if target != ErrClientUnknown {
		return false
	}
	if e.refusal != nil {
		return slices.Contains(clientCodes, e.refusal.Code)
	}
	return e.status == http.StatusUnauthorized && !e.isPage
}

// definite reports whether the same request would be refused again. Few issuers keep to invalid_grant: GitHub says
// bad_refresh_token with status 200, and many say invalid_request. So any refusal counts, unless it speaks of an
// outage, or may come from a proxy or a firewall.
func (e *replyError) definite() bool {
	refusing := []int{http.StatusBadRequest, http.StatusUnauthorized, http.StatusUnprocessableEntity}
	if e.refusal == nil {
		return slices.Contains(refusing, e.status) && !e.isPage
	}
	code := strings.ToLower(e.refusal.Code)
	switch {
	case slices.Contains(grantCodes, code), slices.Contains(clientCodes, code):
		return true
	case slices.Contains(passingCodes, code):
		return false
	}
	return slices.Contains(refusing, e.status) || isSuccess(e.status)
}

// isOutage reports whether a failed request leaves open what the server would say when it works.
func isOutage(err error) bool {
	if reply, ok := errors.AsType[*replyError](err); ok {
		return reply.status >= http.StatusInternalServerError || reply.status == http.StatusTooManyRequests
	}
	_, unreached := errors.AsType[*url.Error](err)
	return unreached
}

// redact hides secrets in an issuer's words, since some echo the credentials that they refuse.
func redact(text string, secrets []string) string {
	for _, secret := range secrets {
		if secret != "" {
			text = strings.ReplaceAll(text, secret, "[redacted]")
		}
	}
	return text
}
