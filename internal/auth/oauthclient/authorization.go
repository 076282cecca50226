package oauthclient

import (
	"context"
	"fmt"
	"net/http"
	"net/url"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

// Authorization is a finished sign-in: the tokens and all that it takes to renew them.
// It survives JSON, except for Token.Extra, and must be stored as a secret.
type Authorization struct {
	Issuer        string       `json:"issuer"`
	TokenEndpoint string       `json:"token_endpoint"`
	App           App          `json:"app"`
	Resource      string       `json:"resource"`
	Token         oauth2.Token `json:"token"`
}

// Refresh returns the authorization with a new access token (RFC 6749, section 6).
// A refresh token may work only once, so run one Refresh at a time, and save the result before using it.
func (a Authorization) Refresh(ctx context.Context, client *http.Client) (Authorization, error) {
	if a.Token.RefreshToken == "" {
		return Authorization{}, fmt.Errorf("refresh the token: the issuer gave no refresh token: %w",
			ErrAuthorizationEnded)
	}

	// MCP requires the resource here too (RFC 8707, section 2.2), and oauth2.Config's TokenSource cannot send it.
	// This config sends any parameter, and lets grant_type be replaced.
	request := clientcredentials.Config{
		ClientID:     a.App.ID,
		ClientSecret: a.App.Secret,
		TokenURL:     a.TokenEndpoint,
		AuthStyle:    a.App.authStyle(),
		EndpointParams: url.Values{
			"grant_type":    {"refresh_token"},
			"refresh_token": {a.Token.RefreshToken},
			"resource":      {a.Resource},
		},
	}
	token, err := request.Token(tokenContext(ctx, client))
	if err != nil {
		err = withoutSecrets(err, a.Token.RefreshToken, a.App.Secret)
		return Authorization{}, fmt.Errorf("refresh the token: %w", err)
	}
	a.Token = *token
	return a, nil
}

// authStyle says where the client's id and secret go in a token request (RFC 6749, section 2.3.1).
// Left to guess, x/oauth2 would try both places, and so send a single-use code or refresh token twice.
func (a App) authStyle() oauth2.AuthStyle {
	if a.Secret == "" || a.AuthMethod == authPost {
		return oauth2.AuthStyleInParams
	}
	return oauth2.AuthStyleInHeader
}

// tokenContext hands x/oauth2 a copy of client that follows no redirect, since
// a 307 would post the credentials on to another address.
func tokenContext(ctx context.Context, client *http.Client) context.Context {
	direct := *client
	direct.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return context.WithValue(ctx, oauth2.HTTPClient, &direct)
}
