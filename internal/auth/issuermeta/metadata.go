// Package issuermeta discovers an OAuth authorization server's metadata, from
// either RFC 8414 or OpenID Connect Discovery.
package issuermeta

import "cmp"

// Metadata is the part of an authorization server's description that Tollgate uses.
type Metadata struct {
	// Issuer is the server's own spelling, which is the one in its tokens.
	Issuer                string `json:"issuer"`
	JWKSURI               string `json:"jwks_uri,omitempty"`
	AuthorizationEndpoint string `json:"authorization_endpoint,omitempty"`
	TokenEndpoint         string `json:"token_endpoint,omitempty"`
	RegistrationEndpoint  string `json:"registration_endpoint,omitempty"`
	RevocationEndpoint    string `json:"revocation_endpoint,omitempty"`
	UserinfoEndpoint      string `json:"userinfo_endpoint,omitempty"`

	ScopesSupported                   []string `json:"scopes_supported,omitempty"`
	ClaimsSupported                   []string `json:"claims_supported,omitempty"`
	CodeChallengeMethodsSupported     []string `json:"code_challenge_methods_supported,omitempty"`
	TokenEndpointAuthMethodsSupported []string `json:"token_endpoint_auth_methods_supported,omitempty"`

	// IssParameterSupported promises an iss in every authorization response (RFC 9207).
	IssParameterSupported bool `json:"authorization_response_iss_parameter_supported,omitempty"`

	// CloudInstanceName is given only by Microsoft Entra.
	CloudInstanceName string `json:"cloud_instance_name,omitempty"`

	// UserinfoUnknown is set when UserinfoEndpoint is empty, but a document that may name it could not be reached.
	UserinfoUnknown bool `json:"-"`
}

// complete reports whether m has the fields that some providers, WorkOS among
// them, publish only in their OpenID document.
func (m *Metadata) complete() bool {
	return m.JWKSURI != "" && m.UserinfoEndpoint != ""
}

// fillFrom takes from other each field that m lacks.
func (m *Metadata) fillFrom(other Metadata) {
	m.Issuer = cmp.Or(m.Issuer, other.Issuer)
	m.JWKSURI = cmp.Or(m.JWKSURI, other.JWKSURI)
	m.AuthorizationEndpoint = cmp.Or(m.AuthorizationEndpoint, other.AuthorizationEndpoint)
	m.TokenEndpoint = cmp.Or(m.TokenEndpoint, other.TokenEndpoint)
	m.RegistrationEndpoint = cmp.Or(m.RegistrationEndpoint, other.RegistrationEndpoint)
	m.RevocationEndpoint = cmp.Or(m.RevocationEndpoint, other.RevocationEndpoint)
	m.CloudInstanceName = cmp.Or(m.CloudInstanceName, other.CloudInstanceName)
	m.UserinfoEndpoint = cmp.Or(m.UserinfoEndpoint, other.UserinfoEndpoint)
	m.ScopesSupported = listOr(m.ScopesSupported, other.ScopesSupported)
	m.ClaimsSupported = listOr(m.ClaimsSupported, other.ClaimsSupported)
	m.CodeChallengeMethodsSupported = listOr(m.CodeChallengeMethodsSupported, other.CodeChallengeMethodsSupported)
	m.TokenEndpointAuthMethodsSupported = listOr(
		m.TokenEndpointAuthMethodsSupported, other.TokenEndpointAuthMethodsSupported)
	m.IssParameterSupported = m.IssParameterSupported || other.IssParameterSupported
}

// listOr is cmp.Or for lists.
func listOr(list, fallback []string) []string {
	if len(list) > 0 {
		return list
	}
	return fallback
}
