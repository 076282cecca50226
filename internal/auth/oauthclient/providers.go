package oauthclient

import (
	"net/url"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
)

// This file is what some issuers need that their metadata does not say.

// offlineAccess is the scope that asks for a refresh token (OpenID Connect Core, section 11).
const offlineAccess = "offline_access"

// IsAPIScope reports whether a scope is for some API, and not one of OpenID Connect's own.
func IsAPIScope(scope string) bool {
	return !slices.Contains([]string{"openid", "profile", "email", "address", "phone", offlineAccess}, scope)
}

// IsEntra recognises Microsoft Entra's v2.0 endpoints. Those have many hosts, so it goes by their metadata.
func IsEntra(issuer issuermeta.Metadata) bool {
	if !strings.HasSuffix(strings.TrimSuffix(issuer.Issuer, "/"), "/v2.0") {
		return false
	}
	return issuer.CloudInstanceName != "" || len(issuer.CodeChallengeMethodsSupported) == 0
}

// isGoogle recognises Google's sign-in page. It gives a refresh token only for access_type=offline.
func isGoogle(issuer issuermeta.Metadata) bool {
	page, err := url.Parse(issuer.AuthorizationEndpoint)
	return err == nil && page.Hostname() == "accounts.google.com"
}

// refusesOfflineAccess recognises Google and Cognito, which give refresh tokens without that scope, and fail a sign-in
// that asks for it. Others may take a scope that they do not list.
func refusesOfflineAccess(issuer issuermeta.Metadata) bool {
	unlisted := len(issuer.ScopesSupported) > 0 && !slices.Contains(issuer.ScopesSupported, offlineAccess)
	likeCognito := strings.HasPrefix(issuer.Issuer, "https://cognito-idp.") ||
		len(issuer.CodeChallengeMethodsSupported) == 0
	return isGoogle(issuer) || (unlisted && likeCognito)
}

// indicatorFor returns the resource that the issuer is told of, or "" for none. At Entra a scope is API/NAME, and a
// resource that is not that API fails with AADSTS9010010.
func indicatorFor(resource Resource, issuer issuermeta.Metadata) string {
	namesOtherAPI := func(scope string) bool {
		api := scope[:max(0, strings.LastIndex(scope, "/"))]
		return IsAPIScope(scope) && api != resource.URL
	}
	if IsEntra(issuer) && slices.ContainsFunc(resource.Scopes, namesOtherAPI) {
		return ""
	}
	return resource.URL
}

// offlineParameters returns what the sign-in page must be told, besides the scopes, to give a refresh token.
func offlineParameters(issuer issuermeta.Metadata, scopes []string) map[string]string {
	switch {
	case isGoogle(issuer):
		// Without the prompt, only a person's first sign-in gets one.
		return map[string]string{"access_type": "offline", "prompt": "consent"}
	case IsEntra(issuer):
		// It needs no prompt, and with one asks for approval even after an administrator has consented.
		return nil
	case slices.Contains(scopes, offlineAccess):
		// Without it the scope is ignored (OpenID Connect Core, section 11).
		return map[string]string{"prompt": "consent"}
	}
	return nil
}
