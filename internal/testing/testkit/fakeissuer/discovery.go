package fakeissuer

import (
	"net/http"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
)

var (
	supportedScopes = []string{"openid", "email", "offline_access"}
	grantTypes      = []string{"authorization_code", "refresh_token"}
)

// document satisfies both RFC 8414 and OpenID Connect Discovery.
type document struct {
	issuermeta.Metadata
	ResponseTypes     []string `json:"response_types_supported"`
	GrantTypes        []string `json:"grant_types_supported"`
	SubjectTypes      []string `json:"subject_types_supported"`
	IDTokenAlgorithms []string `json:"id_token_signing_alg_values_supported"`
}

func (s *Issuer) metadata(w http.ResponseWriter, _ *http.Request) error {
	base := strings.TrimSuffix(s.url, "/")
	writeJSON(w, http.StatusOK, document{
		Metadata: issuermeta.Metadata{
			Issuer:                            s.url,
			JWKSURI:                           base + jwksPath,
			AuthorizationEndpoint:             base + authorizePath,
			TokenEndpoint:                     base + tokenPath,
			RegistrationEndpoint:              base + registerPath,
			RevocationEndpoint:                base + revokePath,
			UserinfoEndpoint:                  base + userinfoPath,
			ScopesSupported:                   supportedScopes,
			CodeChallengeMethodsSupported:     []string{"S256"},
			TokenEndpointAuthMethodsSupported: []string{"none"},
			IssParameterSupported:             true,
		},
		ResponseTypes:     []string{"code"},
		GrantTypes:        grantTypes,
		SubjectTypes:      []string{"public"},
		IDTokenAlgorithms: []string{algorithm.String()},
	})
	return nil
}

func (s *Issuer) jwks(w http.ResponseWriter, _ *http.Request) error {
	writeJSON(w, http.StatusOK, s.keys.public)
	return nil
}
