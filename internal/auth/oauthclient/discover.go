package oauthclient

import (
	"context"
	"fmt"
	"net/http"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
)

// Discover finds out how to sign in to the resource at resourceURL. Of several
// authorization servers, it takes the first.
func Discover(ctx context.Context, client *http.Client, resourceURL string) (Resource, issuermeta.Metadata, error) {
	challenge, err := Probe(ctx, client, resourceURL)
	if err != nil {
		return Resource{}, issuermeta.Metadata{}, err
	}
	resource, err := FetchResource(ctx, client, resourceURL, challenge)
	if err != nil {
		return Resource{}, issuermeta.Metadata{}, err
	}
	issuer, err := FetchIssuer(ctx, client, resource.Issuers[0])
	return resource, issuer, err
}

// FetchIssuer reads an authorization server's metadata, and checks that a sign-in there is safe.
func FetchIssuer(ctx context.Context, client *http.Client, issuerURL string) (issuermeta.Metadata, error) {
	if _, err := parseSecure("issuer", issuerURL); err != nil {
		return issuermeta.Metadata{}, fmt.Errorf("fetch issuer metadata: %w", err)
	}
	issuer, err := issuermeta.Fetch(ctx, client, issuerURL)
	if err != nil {
		return issuermeta.Metadata{}, fmt.Errorf("fetch issuer metadata: %w", err)
	}
	if err := checkIssuer(issuer); err != nil {
		return issuermeta.Metadata{}, fmt.Errorf("check issuer %s: %w", issuerURL, err)
	}
	return issuer, nil
}

// checkIssuer refuses an issuer that would take a code or a token in the clear, or without PKCE.
func checkIssuer(issuer issuermeta.Metadata) error {
	if _, err := parseSecure("authorization_endpoint", issuer.AuthorizationEndpoint); err != nil {
		return err
	}
	if _, err := parseSecure("token_endpoint", issuer.TokenEndpoint); err != nil {
		return err
	}
	// A server without PKCE ignores it silently, so MCP requires that it be advertised.
	if methods := issuer.CodeChallengeMethodsSupported; !slices.Contains(methods, "S256") {
		return fmt.Errorf("code_challenge_methods_supported is %q, and MCP requires S256", methods)
	}
	return nil
}
