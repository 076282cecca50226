package auth

import (
	"slices"
	"strings"
)

// isIDToken reports whether a JWT was made to tell a client who signed in. The audience usually gives one away, since
// it is the client's id (OpenID Connect Core, section 2), but oauth.extra_audiences may list that very id.
//
// Few issuers label their access tokens, so a token with no mark of either kind counts as one.
func isIDToken(headerType string, claims map[string]any) bool {
	has := func(names ...string) bool {
		return slices.ContainsFunc(names, func(name string) bool { return claims[name] != nil })
	}
	// A media type ignores case, and may leave out "application/" (RFC 7515, section 4.1.9).
	mediaType := strings.TrimPrefix(strings.ToLower(headerType), "application/")
	switch {
	case mediaType == "at+jwt": // RFC 9068, section 2.1
		return false
	case claims["typ"] == "ID" || claims["token_use"] == "id": // Keycloak; Cognito
		return true
	case claims["typ"] == "Bearer" || claims["token_use"] == "access":
		return false
	case has("at_hash", "c_hash"): // OpenID Connect Core, sections 3.1.3.6 and 3.3.2.11
		return true
	case has("scope", "scp", "client_id", "cid"):
		// These describe a grant (RFC 9068, section 2.2). Some issuers copy the nonce into access tokens too.
		return false
	case has("tid") && has("ver") && !has("azp", "appid"):
		// Entra's ID tokens need no nonce or hash, but each of its access tokens names the client that asked.
		return true
	}
	return has("nonce") // OpenID Connect Core, section 2
}
