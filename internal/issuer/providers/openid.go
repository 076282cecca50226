package providers

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
	"github.com/tollgate-mcp/tollgate/internal/base/flight"
	"github.com/tollgate-mcp/tollgate/internal/base/names"
)

const (
	// discoveryLife is how long a provider's metadata and keys are used before they are read again.
	discoveryLife = 10 * time.Minute
	// failureLife bounds the requests that visitors can send to a provider that is down.
	failureLife = 2 * time.Second
)

// openID is a provider of OpenID Connect.
type openID struct {
	*Provider
	now func() time.Time
	// read judges the claims by this provider's habits. issuer is the one in its metadata.
	read func(p *Provider, issuer string, said claims) (Person, error)

	latest  atomic.Pointer[discovery]
	flights flight.Group[*discovery]
}

// discovery is the outcome of reading a provider's metadata and keys.
type discovery struct {
	issuermeta.Metadata
	keys    auth.ForeignKeys
	err     error
	staleAt time.Time
}

func (o *openID) discovered(ctx context.Context) (*discovery, error) {
	if known := o.latest.Load(); known != nil && o.now().Before(known.staleAt) {
		return known, known.err
	}
	return o.rediscover(ctx)
}

func (o *openID) rediscover(ctx context.Context) (*discovery, error) {
	return o.flights.Do(ctx, "", timeout, func(ctx context.Context) (*discovery, error) {
		found := &discovery{staleAt: o.now().Add(discoveryLife)}
		found.err = o.discover(ctx, found)
		if found.err != nil {
			found.staleAt = o.now().Add(failureLife)
		}
		o.latest.Store(found)
		return found, found.err
	})
}

func (o *openID) discover(ctx context.Context, found *discovery) (err error) {
	found.Metadata, err = issuermeta.Fetch(ctx, o.client, o.Issuer)
	mismatch, isMismatch := errors.AsType[*issuermeta.MismatchError](err)
	switch {
	case isMismatch && o.Slug == config.ProviderMicrosoft:
		found.Metadata = mismatch.Found // It names the tenant by its id, or by a template.
	case err != nil:
		return err
	}

	for _, endpoint := range []string{found.AuthorizationEndpoint, found.TokenEndpoint, found.JWKSURI} {
		if !o.mayUse(endpoint) {
			return errors.New("its metadata needs an authorization_endpoint, a token_endpoint and a jwks_uri, all https")
		}
	}
	document, _, err := o.get(ctx, found.JWKSURI, "")
	if err != nil {
		return err
	}
	found.keys, err = auth.ParseForeignKeys(document)
	return err
}

// mayUse takes http only from a provider that is on loopback itself.
func (o *openID) mayUse(endpoint string) bool {
	return strings.HasPrefix(endpoint, "https://") || (strings.HasPrefix(o.Issuer, "http://") && names.IsSecureURL(endpoint))
}

func (o *openID) check(ctx context.Context) error {
	_, err := o.discovered(ctx)
	return err
}

func (o *openID) endpoints(ctx context.Context) (endpoints, error) {
	found, err := o.discovered(ctx)
	if err != nil {
		return endpoints{}, err
	}
	at := endpoints{
		Endpoint:    oauth2.Endpoint{AuthURL: found.AuthorizationEndpoint, TokenURL: found.TokenEndpoint},
		scopes:      []string{"openid", "email"},
		issuer:      found.Issuer,
		sendsIssuer: found.IssParameterSupported,
	}
	// Left to itself, x/oauth2 would try one way after the other, and the first try may spend the code.
	at.AuthStyle = oauth2.AuthStyleInParams
	methods := found.TokenEndpointAuthMethodsSupported
	takesBasic := len(methods) == 0 || slices.Contains(methods, "client_secret_basic")
	if takesBasic && o.ClientSecret != "" && !o.IsKnown() {
		at.AuthStyle = oauth2.AuthStyleInHeader
	}
	if o.Slug == config.ProviderMicrosoft {
		at.scopes = append(at.scopes, "profile") // It gives the oid only with that.
	}
	if strings.Contains(at.issuer, tenantTemplate) {
		at.issuer = ""
	}
	return at, nil
}

// identify checks the ID token as OpenID Connect Core says in section 3.1.3.7.
func (o *openID) identify(ctx context.Context, token *oauth2.Token, nonce string) (Person, error) {
	idToken, _ := token.Extra("id_token").(string)
	found, err := o.discovered(ctx)
	if err != nil {
		return Person{}, o.outage(err)
	}
	signed, err := found.keys.Verify(idToken, o.now())
	if errors.Is(err, auth.ErrUnknownSigner) {
		found, err = o.rediscover(ctx)
		if err != nil {
			return Person{}, o.outage(err)
		}
		signed, err = found.keys.Verify(idToken, o.now())
	}
	if err != nil {
		return Person{}, o.refusal("its ID token is refused, since " + err.Error())
	}

	var said claims
	err = json.Unmarshal(signed.Payload, &said)
	isForUs := slices.Contains(signed.Audiences, o.ClientID) && (len(signed.Audiences) == 1 || said.Party == o.ClientID)
	switch {
	case err != nil:
		return Person{}, o.refusal("its ID token is malformed")
	case !isForUs:
		return Person{}, o.refusal("its ID token is for another client")
	case said.Nonce != nonce:
		return Person{}, o.refusal("its ID token belongs to another sign-in")
	}
	if err := o.completeEmail(ctx, &said, found.UserinfoEndpoint, token.AccessToken); err != nil {
		return Person{}, err
	}
	return o.read(o.Provider, found.Issuer, said)
}

// completeEmail asks userinfo, which is the only place where some providers tell of the address
// (OpenID Connect Core, section 5.4).
func (o *openID) completeEmail(ctx context.Context, said *claims, userinfo, token string) error {
	isComplete := said.Email != "" && said.EmailVerified != nil
	if isComplete || o.IsKnown() || !o.mayUse(userinfo) {
		return nil
	}
	profile, _, err := getJSON[claims](ctx, o.Provider, userinfo, token)
	if refusal, ok := errors.AsType[statusError](err); ok && refusal.isFinal() {
		return nil // A binding or a mailed code can still prove the address.
	}
	if err != nil {
		return o.outage(err)
	}
	if profile.Subject == said.Subject && profile.Email != "" {
		said.Email = profile.Email
		said.EmailVerified = profile.EmailVerified
	}
	return nil
}
