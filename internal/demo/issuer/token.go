package issuer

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

func (s *Issuer) token(w http.ResponseWriter, r *http.Request) error {
	if err := r.ParseForm(); err != nil {
		return refuse("invalid_request", "the body must be a URL-encoded form, %d bytes at most", maxRequestBytes)
	}
	// Some libraries send even a public client's id as a Basic user name.
	clientID, _, ok := r.BasicAuth()
	if !ok {
		clientID = r.PostForm.Get("client_id")
	}
	if _, ok := s.clients.Get(clientID); !ok {
		return refuse("invalid_client", "the client_id is unknown; register again")
	}
	g, err := s.redeem(clientID, r.PostForm)
	if err != nil {
		return err
	}
	reply, err := s.issue(g, r.PostForm["resource"])
	if err != nil {
		return err
	}
	writeJSON(w, http.StatusOK, reply)
	return nil
}

func (s *Issuer) redeem(clientID string, form url.Values) (grant, error) {
	switch form.Get("grant_type") {
	case "authorization_code":
		return s.codes.redeem(form.Get("code"), func(g grant) error {
			if err := g.checkProof(form); err != nil {
				return err
			}
			return g.checkUse(clientID, form["resource"])
		})
	case "refresh_token":
		return s.refreshTokens.redeem(form.Get("refresh_token"), func(g grant) error {
			return g.checkUse(clientID, form["resource"])
		})
	default:
		return grant{}, refuse("unsupported_grant_type", "grant_type must be authorization_code or refresh_token")
	}
}

// checkProof requires that whoever brings a code also asked for it.
func (g grant) checkProof(form url.Values) error {
	if oauth2.S256ChallengeFromVerifier(form.Get("code_verifier")) != g.codeChallenge {
		return refuse("invalid_grant", "the code_verifier does not match the code_challenge")
	}
	// OAuth 2.1 clients may leave redirect_uri out of either request.
	if uri := form.Get("redirect_uri"); uri != "" && g.redirectURI != "" && uri != g.redirectURI {
		return refuse("invalid_grant", "the redirect_uri differs from the one in the authorization request")
	}
	return nil
}

// checkUse lets a client narrow its resources but not widen them (RFC 8707, section 2.2).
func (g grant) checkUse(clientID string, resources []string) error {
	if clientID != g.clientID {
		return refuse("invalid_grant", "the grant belongs to another client")
	}
	for _, resource := range resources {
		if !slices.Contains(g.resources, resource) {
			return refuse("invalid_target", "the sign-in did not cover the resource %s", resource)
		}
	}
	return nil
}

// audience falls back to the client's id, as WorkOS does, so that a token
// that was asked for no resource opens none.
func (g grant) audience(asked []string) []string {
	switch {
	case len(asked) > 0:
		return asked
	case len(g.resources) > 0:
		return g.resources
	default:
		return []string{g.clientID}
	}
}

func (s *Issuer) issue(g grant, resources []string) (tokenReply, error) {
	reply := tokenReply{
		TokenType: "Bearer",
		ExpiresIn: int(accessLifetime / time.Second),
		Scope:     strings.Join(g.scopes, " "),
	}
	var err error
	if reply.AccessToken, err = s.mintAccessToken(g, g.audience(resources)); err != nil {
		return tokenReply{}, err
	}
	if slices.Contains(g.scopes, "openid") {
		if reply.IDToken, err = s.mintIDToken(g); err != nil {
			return tokenReply{}, err
		}
	}
	reply.RefreshToken = s.refreshTokens.deposit(g)
	return reply, nil
}
