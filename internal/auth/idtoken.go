package auth

import (
	"slices"
	"strings"
)

// isIDToken reports whether a JWT was made to tell a client who signed in, and not to open a resource. One must not
// pass for the other (RFC 8725, section 3.12). The audience usually gives an ID token away, since it is the client's
// id (OpenID Connect Core, section 2), but oauth.extra_audiences may list that very id.
//
// The signs are tried from the surest to the weakest. Few issuers label their access tokens, so a JWT with no sign of
// either kind counts as an access token.
func isIDToken(headerType string, claims map[string]any) bool {
	hasAny := func(names ...string) bool {
		return slices.ContainsFunc(names, func(name string) bool { return claims[name] != nil })
	}
	// A media type ignores case, and may leave out "application/" (RFC 7515, section 4.1.9).
	mediaType := strings.TrimPrefix(strings.ToLower(headerType), "application/")

	switch {
	case mediaType == "at+jwt":
		// The standard label of an access token (RFC 9068, section 2.1).
		return false
	case claims["typ"] == "ID", claims["token_use"] == "id":
		// Keycloak's and Cognito's labels of an ID token.
		return true
	case claims["typ"] == "Bearer", claims["token_use"] == "access":
		// Their labels of an access token.
		return false
	case hasAny("at_hash", "c_hash"):
		// Only ID tokens have these (OpenID Connect Core, sections 3.1.3.6 and 3.3.2.11).
		return true
	case hasAny("scope", "scp", "client_id", "cid"):
		// These say what a client may do (RFC 9068, section 2.2). They outweigh a nonce, which some issuers copy into
		// access tokens too.
		return false
	case hasAny("tid") && hasAny("ver") && !hasAny("azp", "appid"):
		// Entra's ID tokens need no nonce or hash, but each of its access tokens names the client that asked.
		return true
	}
	return hasAny("nonce") // OpenID Connect Core, section 2
}
