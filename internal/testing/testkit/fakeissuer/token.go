package fakeissuer

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"golang.org/x/oauth2"
)

// tokenReply is the answer of RFC 6749, section 5.1.
type tokenReply struct {
	AccessToken  string `json:"access_token"`
	TokenType    string `json:"token_type"`
	ExpiresIn    int    `json:"expires_in"`
	RefreshToken string `json:"refresh_token"`
	Scope        string `json:"scope,omitempty"`
	IDToken      string `json:"id_token,omitempty"`
}

// token is the token endpoint (RFC 6749, section 3.2).
func (s *Issuer) token(w http.ResponseWriter, r *http.Request) error {
	clientID, err := s.clientOf(r)
	if err != nil {
		return err
	}
	given, err := s.redeem(clientID, r.PostForm)
	if err != nil {
		return err
	}
	reply, err := s.issue(given, r.PostForm["resource"])
	if err != nil {
		return err
	}
	writeJSON(w, http.StatusOK, reply)
	return nil
}

// clientOf reads a request's form, and returns the registered client that sent it.
func (s *Issuer) clientOf(r *http.Request) (string, error) {
	if err := r.ParseForm(); err != nil {
		return "", refuse("invalid_request", "the body must be a URL-encoded form, %d bytes at most", maxRequestBytes)
	}
	// Some libraries send even a public client's id as a Basic user name.
	clientID, _, ok := r.BasicAuth()
	if !ok {
		clientID = r.PostForm.Get("client_id")
	}
	if _, ok := s.clients.Get(clientID); !ok {
		return "", refuse("invalid_client", "the client_id is unknown; register again")
	}
	return clientID, nil
}

// redeem spends the code or refresh token in a token request, and returns the consent behind it.
func (s *Issuer) redeem(clientID string, form url.Values) (consent, error) {
	switch form.Get("grant_type") {
	case "authorization_code":
		return s.codes.redeem(form.Get("code"), func(given consent) error {
			if err := given.checkProof(form); err != nil {
				return err
			}
			return given.checkUse(clientID, form["resource"])
		})
	case "refresh_token":
		return s.refreshTokens.redeem(form.Get("refresh_token"), func(given consent) error {
			return given.checkUse(clientID, form["resource"])
		})
	default:
		return consent{}, refuse("unsupported_grant_type", "grant_type must be authorization_code or refresh_token")
	}
}

// checkProof requires that whoever brings a code also asked for it (RFC 7636, section 4.6).
func (c consent) checkProof(form url.Values) error {
	if oauth2.S256ChallengeFromVerifier(form.Get("code_verifier")) != c.codeChallenge {
		return refuse("invalid_grant", "the code_verifier does not match the code_challenge")
	}
	// OAuth 2.1 clients may leave redirect_uri out of either request.
	uri := form.Get("redirect_uri")
	inBoth := uri != "" && c.redirectURI != ""
	if inBoth && uri != c.redirectURI {
		return refuse("invalid_grant", "the redirect_uri differs from the one in the authorization request")
	}
	return nil
}

// checkUse requires the client that the consent was given to (RFC 6749, sections 4.1.3 and 6).
// That client may narrow its resources, but not widen them (RFC 8707, section 2.2).
func (c consent) checkUse(clientID string, resources []string) error {
	if clientID != c.clientID {
		return refuse("invalid_grant", "the code or refresh token belongs to another client")
	}
	for _, resource := range resources {
		if !slices.Contains(c.resources, resource) {
			return refuse("invalid_target", "the sign-in did not cover the resource %s", resource)
		}
	}
	return nil
}

// audience falls back to the client's id, as WorkOS does, so that a token
// that was asked for no resource opens none.
func (c consent) audience(asked []string) []string {
	switch {
	case len(asked) > 0:
		return asked
	case len(c.resources) > 0:
		return c.resources
	default:
		return []string{c.clientID}
	}
}

// issue makes the tokens for a consent. resources are those that the token request names.
func (s *Issuer) issue(given consent, resources []string) (tokenReply, error) {
	accessToken, err := s.mintAccessToken(given, given.audience(resources))
	if err != nil {
		return tokenReply{}, err
	}
	var idToken string
	if slices.Contains(given.scopes, "openid") {
		idToken, err = s.mintIDToken(given)
		if err != nil {
			return tokenReply{}, err
		}
	}
	return tokenReply{
		AccessToken:  accessToken,
		TokenType:    "Bearer",
		ExpiresIn:    int(accessLifetime / time.Second),
		RefreshToken: s.refreshTokens.deposit(given),
		Scope:        strings.Join(given.scopes, " "),
		IDToken:      idToken,
	}, nil
}
