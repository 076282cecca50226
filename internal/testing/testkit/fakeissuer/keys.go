package fakeissuer

import (
	"crypto/rand"
	"crypto/rsa"
	"errors"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jwk"
	"github.com/lestrrat-go/jwx/v2/jws"
	"github.com/lestrrat-go/jwx/v2/jwt"
)

const (
	algorithm = jwa.RS256
	keyBits   = 2048
)

// keys is the signing key and the set that publishes it.
type keys struct {
	private jwk.Key
	public  jwk.Set
}

func newKeys() (keys, error) {
	raw, err := rsa.GenerateKey(rand.Reader, keyBits)
	if err != nil {
		return keys{}, err
	}
	private, err := jwk.FromRaw(raw)
	if err != nil {
		return keys{}, err
	}
	set := jwk.NewSet()
	err = errors.Join(
		jwk.AssignKeyID(private),
		private.Set(jwk.AlgorithmKey, algorithm),
		private.Set(jwk.KeyUsageKey, jwk.ForSignature),
		set.AddKey(private),
	)
	if err != nil {
		return keys{}, err
	}
	public, err := jwk.PublicSetOf(set)
	return keys{private: private, public: public}, err
}

// sign returns the claims as a JWT whose typ header is mediaType.
func (k keys) sign(claims *jwt.Builder, mediaType string) (string, error) {
	token, err := claims.Build()
	if err != nil {
		return "", err
	}
	header := jws.NewHeaders()
	if err := header.Set(jws.TypeKey, mediaType); err != nil {
		return "", err
	}
	signed, err := jwt.Sign(token, jwt.WithKey(algorithm, k.private, jws.WithProtectedHeaders(header)))
	return string(signed), err
}

// verify is the reverse of sign. It refuses a token of another mediaType.
func (k keys) verify(signed, mediaType string, clock jwt.ClockFunc) (jwt.Token, error) {
	message, err := jws.Parse([]byte(signed), jws.WithCompact())
	if err != nil {
		return nil, err
	}
	header := message.Signatures()[0].ProtectedHeaders()
	if header.Type() != mediaType {
		return nil, errors.New("wrong token type")
	}
	return jwt.ParseString(signed, jwt.WithKeySet(k.public), jwt.WithClock(clock))
}
