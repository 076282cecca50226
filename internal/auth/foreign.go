package auth

import (
	"encoding/json"
	"errors"
	"time"

	"github.com/lestrrat-go/jwx/v2/jwk"
	"github.com/lestrrat-go/jwx/v2/jwt"
)

// ErrUnknownSigner means that none of the keys has signed a JWT. The signer may have newer ones.
var ErrUnknownSigner = errors.New("it is not signed by a known key")

// ForeignKeys checks the JWTs of a provider or a client.
type ForeignKeys []jwk.Key

// ParseForeignKeys reads a JWKS.
func ParseForeignKeys(document []byte) (ForeignKeys, error) { return signingKeysIn(document) }

// ForeignJWT is a JWT with a good signature. Its issuer and audience are for its reader to judge.
type ForeignJWT struct {
	Issuer    string
	Subject   string
	ID        string
	Audiences []string
	Expires   time.Time
	// Payload is the JSON of all its claims.
	Payload []byte
}

// Verify returns a JWT that one of the keys has signed, and that is good now.
func (keys ForeignKeys) Verify(token string, now time.Time) (ForeignJWT, error) {
	header, err := readHeader(token)
	if err != nil {
		return ForeignJWT{}, errors.New("it is no JWT with an asymmetric signature")
	}
	payload, signed := (&keySet{keys: keys}).verify(token, header)
	if !signed {
		return ForeignJWT{}, ErrUnknownSigner
	}
	claims := jwt.New()
	err = json.Unmarshal(payload, claims)
	switch {
	case err != nil:
		return ForeignJWT{}, errors.New("its claims are malformed")
	case !now.Before(claims.Expiration()):
		return ForeignJWT{}, errors.New("it has expired, or has no exp")
	case now.Add(clockSkew).Before(claims.NotBefore()):
		return ForeignJWT{}, errors.New("it is not valid yet")
	}
	return ForeignJWT{
		Issuer:    claims.Issuer(),
		Subject:   claims.Subject(),
		ID:        claims.JwtID(),
		Audiences: claims.Audience(),
		Expires:   claims.Expiration(),
		Payload:   payload,
	}, nil
}

// UnverifiedSubject returns whom a JWT claims to be about, so that their keys can be found. It is "" for no JWT.
func UnverifiedSubject(token string) string {
	claims, err := jwt.ParseInsecure([]byte(token))
	if err != nil {
		return ""
	}
	return claims.Subject()
}
