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
	"time"

	"github.com/modelcontextprotocol/go-sdk/oauthex"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
)

// The token_endpoint_auth_method values of RFC 7591, section 2.
const (
	authNone  = "none"
	authBasic = "client_secret_basic"
	authPost  = "client_secret_post"
)

// maxCredentialBytes bounds the id and secret that an issuer can make its client keep.
const maxCredentialBytes = 8 << 10

// App is an OAuth client. Its ID and Secret are good at one issuer only.
type App struct {
	// Name is shown to the person who signs in.
	Name        string `json:"name,omitempty"`
	RedirectURI string `json:"redirect_uri"`
	// Scope is what the client registers for, if anything. Some issuers let it ask for nothing else later.
	Scope string `json:"-"`
	// ID is set by Register, or beforehand for an app that was registered by hand.
	ID     string `json:"id"`
	Secret string `json:"secret,omitempty"`
	// AuthMethod says how Secret is sent. Register sets it.
	AuthMethod string `json:"auth_method,omitempty"`
	// KeptAs is for whoever keeps the client's Registration, to find that again.
	KeptAs string `json:"kept_as,omitempty"`

	// unencoded is set for one request, which sends ID and Secret in Basic as they are.
	unencoded bool
}

// registrationReply is the part of RFC 7591, section 3.2.1 that is used.
type registrationReply struct {
	ClientID     string `json:"client_id"`
	ClientSecret string `json:"client_secret"`
	AuthMethod   string `json:"token_endpoint_auth_method"`
	// SecretExpiresAt is in Unix seconds, and 0 for never.
	SecretExpiresAt float64 `json:"client_secret_expires_at"`
}

// Register returns app as the issuer knows it. An app with no ID is registered
// dynamically (RFC 7591); one with an ID costs no request.
func Register(ctx context.Context, client *http.Client, issuer issuermeta.Metadata, app App) (App, error) {
	if app.ID != "" {
		app.AuthMethod = authNone
		if app.Secret != "" {
			app.AuthMethod = firstSupported(issuer, authBasic, authPost)
		}
		return app, nil
	}
	fresh, err := register(ctx, client, issuer, app)
	return fresh.App, err
}

func register(ctx context.Context, client *http.Client, issuer issuermeta.Metadata, app App) (Registration, error) {
	description := describe(app, issuer)
	reply, err := postRegistration(ctx, client, issuer, description)
	if _, refused := errors.AsType[*replyError](err); refused && !isOutage(err) && app.Scope != "" {
		// Keycloak and others refuse to register scopes that a sign-in may ask for all the same.
		description.Scope = ""
		reply, err = postRegistration(ctx, client, issuer, description)
	}
	if err != nil {
		return Registration{}, fmt.Errorf("register with %.200q: %w", issuer.Issuer, err)
	}

	app.ID = reply.ClientID
	app.AuthMethod = reply.authMethod(issuer)
	fresh := Registration{App: app}
	if app.AuthMethod != authNone {
		fresh.App.Secret = reply.ClientSecret
		fresh.ReplaceAt = reply.replaceAt()
	}
	return fresh, nil
}

// authMethod is the one that the issuer has registered, unless its own metadata rules that out.
func (r registrationReply) authMethod(issuer issuermeta.Metadata) string {
	listed := issuer.TokenEndpointAuthMethodsSupported
	known := slices.Contains([]string{authNone, authBasic, authPost}, r.AuthMethod)
	allowed := len(listed) == 0 || slices.Contains(listed, r.AuthMethod)
	switch {
	case r.ClientSecret == "":
		return authNone
	case known && allowed:
		return r.AuthMethod
	}
	return firstSupported(issuer, authBasic, authPost, authNone)
}

// replaceAt comes before the secret expires, since an authorization can be renewed only until then.
func (r registrationReply) replaceAt() time.Time {
	const margin = 7 * 24 * time.Hour
	farOff := float64(time.Now().Add(longestLife).Unix())
	if r.SecretExpiresAt <= 0 || r.SecretExpiresAt > farOff {
		return time.Time{}
	}
	expires := time.Unix(int64(r.SecretExpiresAt), 0)
	return expires.Add(-min(margin, time.Until(expires)/2))
}

// postRegistration stands in for oauthex.RegisterClient, whose errors quote
// the reply, client secret included.
func postRegistration(
	ctx context.Context, client *http.Client, issuer issuermeta.Metadata, description oauthex.ClientRegistrationMetadata,
) (registrationReply, error) {
	if issuer.RegistrationEndpoint == "" {
		return registrationReply{}, fmt.Errorf("it has no dynamic registration; "+
			"register the redirect URI %s there and give the client id", description.RedirectURIs[0])
	}
	if _, err := parseSecure("registration_endpoint", issuer.RegistrationEndpoint); err != nil {
		return registrationReply{}, err
	}

	body, err := json.Marshal(description)
	if err != nil {
		return registrationReply{}, err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, issuer.RegistrationEndpoint, bytes.NewReader(body))
	if err != nil {
		return registrationReply{}, err
	}
	req.Header.Set("Content-Type", "application/json")

	reply, err := fetchJSON[registrationReply](client, req)
	switch {
	case err != nil:
		return registrationReply{}, err
	case reply.ClientID == "":
		return registrationReply{}, errors.New("the reply has no client_id")
	case len(reply.ClientID)+len(reply.ClientSecret) > maxCredentialBytes:
		return registrationReply{}, errors.New("the reply's client_id and client_secret are over 8 KiB")
	}
	return reply, nil
}

// describe returns what the issuer is told about the app (RFC 7591, section 2).
func describe(app App, issuer issuermeta.Metadata) oauthex.ClientRegistrationMetadata {
	return oauthex.ClientRegistrationMetadata{
		ClientName:              app.Name,
		RedirectURIs:            []string{app.RedirectURI},
		Scope:                   app.Scope,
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
