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

// Refresh returns the grant with a new access token. A refresh token may work
// only once, so run one Refresh at a time and save the result before using it.
func (g Authorization) Refresh(ctx context.Context, client *http.Client) (Authorization, error) {
	if g.Token.RefreshToken == "" {
		return Authorization{}, fmt.Errorf("refresh the token: the issuer gave no refresh token: %w", ErrAuthorizationEnded)
	}
	// oauth2.Config's TokenSource cannot send the resource, which MCP requires.
	// This config sends any parameter, and lets grant_type be replaced.
	request := clientcredentials.Config{
		ClientID:     g.App.ID,
		ClientSecret: g.App.Secret,
		TokenURL:     g.TokenEndpoint,
		AuthStyle:    g.App.authStyle(),
		EndpointParams: url.Values{
			"grant_type":    {"refresh_token"},
			"refresh_token": {g.Token.RefreshToken},
			"resource":      {g.Resource},
		},
	}
	token, err := request.Token(tokenContext(ctx, client))
	if err != nil {
		return Authorization{}, fmt.Errorf("refresh the token: %w", withoutSecrets(err, g.Token.RefreshToken, g.App.Secret))
	}
	g.Token = *token
	return g, nil
}

// authStyle is always explicit: left to guess, x/oauth2 sends a single-use credential twice.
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
