package oauthclient

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/oauth2"
)

// Authorization is a finished sign-in: the tokens and all that it takes to renew them.
// It survives JSON, and must be stored as a secret.
type Authorization struct {
	Issuer        string `json:"issuer"`
	TokenEndpoint string `json:"token_endpoint"`
	// RevocationEndpoint may be empty though the issuer has one by now.
	RevocationEndpoint string `json:"revocation_endpoint,omitempty"`
	App                App    `json:"app"`
	// Resource is empty where the issuer is not told one.
	Resource string `json:"resource"`
	// Scopes are those that the token has, as far as that is known.
	Scopes []string `json:"scopes,omitempty"`
	// RepeatScopes is set for an issuer that learns from a refresh's scopes what the token is for.
	RepeatScopes bool         `json:"repeat_scopes,omitempty"`
	Token        oauth2.Token `json:"token"`
}

// Refresh returns the authorization with a new access token (RFC 6749, section 6).
// A refresh token may work only once, so run one Refresh at a time, and save the result before using it.
func (a Authorization) Refresh(ctx context.Context, client *http.Client) (Authorization, error) {
	if a.Token.RefreshToken == "" {
		return Authorization{}, fmt.Errorf("refresh the token: the issuer gave no refresh token: %w",
			ErrAuthorizationEnded)
	}

	form := url.Values{"grant_type": {"refresh_token"}, "refresh_token": {a.Token.RefreshToken}}
	setIfGiven(form, "resource", a.Resource) // RFC 8707, section 2.2
	if a.RepeatScopes {
		setIfGiven(form, "scope", strings.Join(a.Scopes, " "))
	}
	token, _, err := a.App.requestToken(ctx, client, a.TokenEndpoint, form)
	if reply, ok := errors.AsType[*replyError](err); ok && reply.definite() {
		return Authorization{}, fmt.Errorf("refresh the token: %w; %w", err, ErrAuthorizationEnded)
	}
	if err != nil {
		return Authorization{}, fmt.Errorf("refresh the token: %w", err)
	}
	token.RefreshToken = cmp.Or(token.RefreshToken, a.Token.RefreshToken)
	a.Token = token
	return a, nil
}
