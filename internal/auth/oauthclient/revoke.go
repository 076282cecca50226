package oauthclient

import (
	"context"
	"fmt"
	"net/http"
	"net/url"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
)

// Revoke asks the issuer to end the authorization's tokens (RFC 7009). It is no error if the issuer offers no way.
func (a Authorization) Revoke(ctx context.Context, client *http.Client) error {
	endpoint := a.RevocationEndpoint
	if endpoint == "" && a.Issuer != "" {
		issuer, err := issuermeta.Fetch(ctx, client, a.Issuer)
		if issuermeta.IsUnreachable(err) {
			return fmt.Errorf("revoke the tokens: %w", err)
		}
		endpoint = issuer.RevocationEndpoint
	}
	// The tokens and the client's secret go to no host that has not seen them already.
	if endpoint == "" || !sameOrigin(endpoint, a.TokenEndpoint) {
		return nil
	}

	// An issuer need not end the one kind of token along with the other (RFC 7009, section 2.1).
	refreshErr := a.revokeOne(ctx, client, endpoint, "refresh_token", a.Token.RefreshToken)
	accessErr := a.revokeOne(ctx, client, endpoint, "access_token", a.Token.AccessToken)
	if a.Token.RefreshToken != "" {
		// Many issuers cannot revoke an access token, or refuse one that has just ended with its refresh token.
		return refreshErr
	}
	return accessErr
}

func (a Authorization) revokeOne(ctx context.Context, client *http.Client, endpoint, kind, token string) error {
	if token == "" {
		return nil
	}
	if _, err := a.App.post(ctx, client, endpoint, url.Values{"token": {token}, "token_type_hint": {kind}}); err != nil {
		return fmt.Errorf("revoke the %s: %w", kind, err)
	}
	return nil
}
