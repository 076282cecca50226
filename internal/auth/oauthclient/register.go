package oauthclient

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"

	"github.com/modelcontextprotocol/go-sdk/oauthex"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
)

// The token_endpoint_auth_method values of RFC 7591, section 2.
const (
	authNone  = "none"
	authBasic = "client_secret_basic"
	authPost  = "client_secret_post"
)

// App is an OAuth client. Its ID and Secret are good at one issuer only.
type App struct {
	// Name is shown to the person who signs in.
	Name        string `json:"name,omitempty"`
	RedirectURI string `json:"redirect_uri"`
	// ID is set by Register, or beforehand for an app that was registered by hand.
	ID     string `json:"id"`
	Secret string `json:"secret,omitempty"`
	// AuthMethod says how Secret is sent. Register sets it.
	AuthMethod string `json:"auth_method,omitempty"`
}

// Register returns app as the issuer knows it. An app with no ID is registered
// dynamically (RFC 7591); one with an ID costs no request.
func Register(ctx context.Context, client *http.Client, issuer issuermeta.Metadata, app App) (App, error) {
	if app.ID == "" {
		reply, err := postRegistration(ctx, client, issuer, app)
		if err != nil {
			return App{}, fmt.Errorf("register with %s: %w", issuer.Issuer, err)
		}
		app.ID = reply.ClientID
		app.Secret = reply.ClientSecret
		app.AuthMethod = reply.TokenEndpointAuthMethod
	}

	switch {
	case app.Secret == "":
		app.AuthMethod = authNone
	case app.AuthMethod == "":
		app.AuthMethod = firstSupported(issuer, authBasic, authPost)
	}
	return app, nil
}

// postRegistration stands in for oauthex.RegisterClient, whose errors quote
// the reply, client secret included.
func postRegistration(
	ctx context.Context, client *http.Client, issuer issuermeta.Metadata, app App,
) (*oauthex.ClientRegistrationResponse, error) {
	if issuer.RegistrationEndpoint == "" {
		return nil, fmt.Errorf("it has no dynamic registration; "+
			"register the redirect URI %s there and give the client id", app.RedirectURI)
	}
	if _, err := parseSecure("registration_endpoint", issuer.RegistrationEndpoint); err != nil {
		return nil, err
	}

	body, err := json.Marshal(describe(app, issuer))
	if err != nil {
		return nil, err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, issuer.RegistrationEndpoint, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", "application/json")

	reply, err := fetchJSON[oauthex.ClientRegistrationResponse](client, req)
	if err != nil {
		return nil, err
	}
	if reply.ClientID == "" {
		return nil, errors.New("the reply has no client_id")
	}
	return &reply, nil
}

// describe returns what the issuer is told about the app (RFC 7591, section 2).
func describe(app App, issuer issuermeta.Metadata) oauthex.ClientRegistrationMetadata {
	return oauthex.ClientRegistrationMetadata{
		ClientName:              app.Name,
		RedirectURIs:            []string{app.RedirectURI},
		ApplicationType:         applicationType(app.RedirectURI),
		GrantTypes:              []string{"authorization_code", "refresh_token"},
		ResponseTypes:           []string{"code"},
		TokenEndpointAuthMethod: firstSupported(issuer, authNone, authBasic, authPost),
	}
}

// applicationType matters to OpenID providers, which may refuse a web app a loopback redirect.
func applicationType(redirectURI string) string {
	if u, err := url.Parse(redirectURI); err == nil && isLoopbackHTTP(u) {
		return "native"
	}
	return "web"
}

// firstSupported returns the first of the methods that the issuer lists. If it lists none, that is the very first.
func firstSupported(issuer issuermeta.Metadata, methods ...string) string {
	for _, method := range methods {
		if slices.Contains(issuer.TokenEndpointAuthMethodsSupported, method) {
			return method
		}
	}
	return methods[0]
}
