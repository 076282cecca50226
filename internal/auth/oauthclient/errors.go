package oauthclient

import (
	"errors"
	"fmt"
	"strings"

	"golang.org/x/oauth2"
)

// ErrAuthorizationEnded means that only a new sign-in will help. After any other
// error from [Authorization.Refresh], keep the authorization and try again.
var ErrAuthorizationEnded = errors.New("sign in again")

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

// Is matches ErrAuthorizationEnded when the server no longer knows the refresh token or the client.
func (e *RefusalError) Is(target error) bool {
	ended := e.Code == "invalid_grant" || e.Code == "invalid_client"
	return ended && target == ErrAuthorizationEnded
}

// withoutSecrets returns an error that is safe to log. An error of x/oauth2 quotes the server's reply, and some
// servers echo the credentials that they refuse.
func withoutSecrets(err error, secrets ...string) error {
	failed, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok {
		return err
	}
	if failed.ErrorCode == "" {
		return fmt.Errorf("the token endpoint answered %s", failed.Response.Status)
	}
	return &RefusalError{
		Code:        redact(failed.ErrorCode, secrets),
		Description: redact(failed.ErrorDescription, secrets),
	}
}

func redact(text string, secrets []string) string {
	for _, secret := range secrets {
		if secret != "" {
			text = strings.ReplaceAll(text, secret, "[redacted]")
		}
	}
	return text
}
