package oauthclient

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
)

// Discover finds out how to sign in to the resource at resourceURL. Of several
// authorization servers, it takes the first.
func Discover(ctx context.Context, client *http.Client, resourceURL string) (Resource, issuermeta.Metadata, error) {
	return DiscoverAt(ctx, client, resourceURL, "")
}

// DiscoverAt is Discover with the issuer settled beforehand, whichever the resource names. "" settles none.
func DiscoverAt(
	ctx context.Context, client *http.Client, resourceURL, issuerURL string,
) (Resource, issuermeta.Metadata, error) {
	server, err := parseSecure("resource", resourceURL)
	if err != nil {
		return Resource{}, issuermeta.Metadata{}, err
	}
	challenge, err := Probe(ctx, client, resourceURL)
	if err != nil {
		return Resource{}, issuermeta.Metadata{}, err
	}
	resource, missing := FetchResource(ctx, client, resourceURL, challenge)
	if missing == nil {
		issuer, err := findIssuer(ctx, client, cmp.Or(issuerURL, resource.Issuers[0]), true)
		return resource, issuer, err
	}
	if errors.Is(missing, ErrOtherResource) {
		return Resource{}, issuermeta.Metadata{}, missing
	}

	// A server of MCP 2025-03-26 has no such metadata, and is its own issuer.
	issuerURL = cmp.Or(issuerURL, originOf(server))
	mayGuess := challenge.Status == http.StatusUnauthorized && !errors.Is(missing, errResourceOutage)
	issuer, err := findIssuer(ctx, client, issuerURL, mayGuess)
	if err != nil {
		return Resource{}, issuermeta.Metadata{}, errors.Join(missing, err)
	}
	resource = Resource{Issuers: []string{issuerURL}, Scopes: challenge.Scopes}
	// That revision has no resource indicators. But an issuer on another host serves others too, and must be told
	// who gets the token.
	if !sameOrigin(issuer.AuthorizationEndpoint, resourceURL) {
		resource.URL = withoutQuery(resourceURL)
	}
	return resource, issuer, nil
}

// FetchIssuer reads an authorization server's own metadata, and checks that a sign-in there is safe.
func FetchIssuer(ctx context.Context, client *http.Client, issuerURL string) (issuermeta.Metadata, error) {
	if _, err := parseSecure("issuer", issuerURL); err != nil {
		return issuermeta.Metadata{}, fmt.Errorf("fetch issuer metadata: %w", err)
	}
	issuer, err := issuermeta.Fetch(ctx, client, issuerURL)
	if err != nil {
		return issuermeta.Metadata{}, fmt.Errorf("fetch issuer metadata: %w", err)
	}
	return checked(issuer)
}

// findIssuer is FetchIssuer for an issuer that a server names, whose metadata may be another's, or missing.
func findIssuer(
	ctx context.Context, client *http.Client, issuerURL string, mayGuess bool,
) (issuermeta.Metadata, error) {
	issuer, err := FetchIssuer(ctx, client, issuerURL)
	if mismatch, ok := errors.AsType[*issuermeta.MismatchError](err); ok {
		return checked(adopt(mismatch.Found, issuerURL))
	}
	if mayGuess && errors.Is(err, issuermeta.ErrNoMetadata) {
		return guessIssuer(issuerURL)
	}
	return issuer, err
}

// adopt takes metadata that names another issuer than the one asked for, as a proxy's copy does, or Entra's for any
// tenant. The name is believed only if codes go to that issuer's own host. Otherwise the metadata keeps the name that
// was asked for, so that the iss of a response still exposes a mix-up (RFC 9207, section 2.4).
func adopt(found issuermeta.Metadata, asked string) issuermeta.Metadata {
	if !sameOrigin(found.Issuer, found.TokenEndpoint) {
		found.Issuer = asked
	}
	return found
}

// guessIssuer returns the endpoints that MCP 2025-03-26 gives an issuer with no metadata.
func guessIssuer(issuerURL string) (issuermeta.Metadata, error) {
	parsed, err := parseSecure("issuer", issuerURL)
	if err != nil {
		return issuermeta.Metadata{}, err
	}
	origin := originOf(parsed)
	return issuermeta.Metadata{
		Issuer:                issuerURL,
		AuthorizationEndpoint: origin + "/authorize",
		TokenEndpoint:         origin + "/token",
		RegistrationEndpoint:  origin + "/register",
	}, nil
}

func checked(issuer issuermeta.Metadata) (issuermeta.Metadata, error) {
	if err := checkIssuer(issuer); err != nil {
		return issuermeta.Metadata{}, fmt.Errorf("check issuer %.200q: %w", issuer.Issuer, err)
	}
	return issuer, nil
}

// checkIssuer refuses an issuer that would take a code or a token in the clear, or that rules out PKCE with S256.
func checkIssuer(issuer issuermeta.Metadata) error {
	if _, err := parseSecure("authorization_endpoint", issuer.AuthorizationEndpoint); err != nil {
		return err
	}
	if _, err := parseSecure("token_endpoint", issuer.TokenEndpoint); err != nil {
		return err
	}
	// Entra and Cognito do S256 and list no methods, so silence passes, as it does in the TypeScript SDK.
	if methods := issuer.CodeChallengeMethodsSupported; len(methods) > 0 && !slices.Contains(methods, "S256") {
		return fmt.Errorf("code_challenge_methods_supported is %.20q: %w", methods, ErrNoPKCE)
	}
	return nil
}
