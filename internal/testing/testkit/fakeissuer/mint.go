package fakeissuer

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"strings"
	"time"

	"github.com/lestrrat-go/jwx/v2/jwt"
)

const (
	accessTokenType = "at+jwt" // RFC 9068, section 2.1
	idTokenType     = "JWT"
)

// Claims describes a token to mint.
type Claims struct {
	// Subject defaults to the one that a sign-in as Email gets.
	Subject string
	// Email is marked verified, unless Options.Verified is set. If it is empty, the token has neither claim.
	Email    string
	Audience []string
	// Lifetime defaults to an hour. A negative one makes an expired token.
	Lifetime time.Duration
}

// Mint returns an access token with no sign-in, for tests of what accepts one.
func (s *Issuer) Mint(c Claims) (string, error) {
	return s.keys.sign(s.claims(c), accessTokenType)
}

func (s *Issuer) mintAccessToken(given consent, audience []string) (string, error) {
	claims := s.claims(Claims{Email: given.email, Audience: audience}).Claim("client_id", given.clientID)
	if len(given.scopes) > 0 {
		claims.Claim("scope", strings.Join(given.scopes, " "))
	}
	return s.keys.sign(claims, accessTokenType)
}

func (s *Issuer) mintIDToken(given consent) (string, error) {
	claims := s.claims(Claims{Email: given.email, Audience: []string{given.clientID}})
	if given.nonce != "" {
		claims.Claim("nonce", given.nonce)
	}
	return s.keys.sign(claims, idTokenType)
}

// claims starts a token with the claims that access tokens and ID tokens share.
func (s *Issuer) claims(c Claims) *jwt.Builder {
	now := s.now()
	claims := jwt.NewBuilder().
		Issuer(s.url).
		Subject(cmp.Or(c.Subject, subjectOf(c.Email))).
		JwtID(rand.Text()).
		IssuedAt(now).
		Expiration(now.Add(cmp.Or(c.Lifetime, accessLifetime)))
	if len(c.Audience) > 0 {
		claims.Audience(c.Audience)
	}
	if c.Email != "" {
		claims.Claim("email", c.Email)
	}
	if c.Email != "" && s.verified == nil {
		claims.Claim("email_verified", true)
	}
	return claims
}

// subjectOf derives sub from the email, so that it is stable with no user table.
func subjectOf(email string) string {
	sum := sha256.Sum256([]byte(strings.ToLower(email)))
	return fmt.Sprintf("user_%x", sum[:12])
}
