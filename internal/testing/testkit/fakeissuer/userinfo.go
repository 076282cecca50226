package fakeissuer

import (
	"net/http"
	"strings"
)

// person is the answer of OpenID Connect Core, section 5.3.2.
type person struct {
	Subject       string `json:"sub"`
	Email         string `json:"email,omitempty"`
	EmailVerified bool   `json:"email_verified"`
}

// userinfo accepts an access token for any audience, so that a resource can ask about its caller.
func (s *Issuer) userinfo(w http.ResponseWriter, r *http.Request) error {
	scheme, bearer, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	token, err := s.keys.verify(strings.TrimSpace(bearer), accessTokenType, s.now)
	if err != nil || !strings.EqualFold(scheme, "Bearer") {
		return refuse("invalid_token", "send an unexpired access token of this issuer as the bearer")
	}
	answer := person{Subject: token.Subject()}
	if email, ok := token.PrivateClaims()["email"].(string); ok {
		answer.Email = email
		answer.EmailVerified = s.verified == nil || s.verified(email)
	}
	writeJSON(w, http.StatusOK, answer)
	return nil
}
