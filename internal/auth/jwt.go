package auth

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jws"
	"github.com/lestrrat-go/jwx/v2/jwt"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

// clockSkew lets a token in whose issuer's clock runs a little ahead. Expiry gets no such allowance.
const clockSkew = 10 * time.Second

// asymmetric is every algorithm that is accepted. With HMAC or "none", anyone who read the JWKS could sign.
var asymmetric = []jwa.SignatureAlgorithm{
	jwa.RS256, jwa.RS384, jwa.RS512, jwa.PS256, jwa.PS384, jwa.PS512, jwa.ES256, jwa.ES384, jwa.ES512, jwa.EdDSA,
}

// claims is what a JWT with a good signature says.
type claims struct {
	signIn
	mark      mark
	audiences []string
	notBefore time.Time
	expires   time.Time
	// keyVersion is that of the key set that vouched for it.
	keyVersion int
}

// verifier checks JWTs, and remembers the good ones so that each signature is checked once.
type verifier struct {
	keys       *keySource
	emailClaim string
	now        func() time.Time
	remembered *lru.Cache[digest, *claims]
}

func newVerifier(options Options) *verifier {
	remembered, _ := lru.New[digest, *claims](cachedCredentials) // It fails only for a size below one.
	keys := &keySource{
		issuer: options.OAuth.Issuer,
		client: options.Client,
		now:    options.Now,
		log:    options.Log,
	}
	return &verifier{
		keys:       keys,
		emailClaim: options.OAuth.EmailClaim,
		now:        options.Now,
		remembered: remembered,
	}
}

func (v *verifier) verify(ctx context.Context, token string) (*claims, error) {
	hash := digestOf(token)
	now := v.now()
	found, ok := v.remembered.Get(hash)
	if keys := v.keys.usable(now); !ok || keys == nil || keys.version != found.keyVersion {
		var err error
		if found, err = v.read(ctx, token); err != nil {
			return nil, err
		}
		v.remembered.Add(hash, found)
	}
	switch {
	case !now.Before(found.expires):
		return nil, refusal("The token has expired")
	case now.Add(clockSkew).Before(found.notBefore):
		return nil, refusal("The token is not valid yet (nbf). Check the clocks of Tollgate and the issuer")
	}
	return found, nil
}

func (v *verifier) read(ctx context.Context, token string) (*claims, error) {
	header, err := readHeader(token)
	if err != nil {
		return nil, err
	}
	keys, err := v.keys.get(ctx)
	if err != nil {
		return nil, err
	}
	payload, ok := keys.verify(token, header)
	if !ok {
		// The issuer may have a new key, under a new id or the same one.
		if keys, err = v.keys.lookAgain(ctx, keys, header.KeyID()); err != nil {
			return nil, err
		}
		if payload, ok = keys.verify(token, header); !ok {
			return nil, refusal("The token is not signed by a key of the issuer")
		}
	}
	return v.readClaims(header, payload, keys)
}

func readHeader(token string) (jws.Headers, error) {
	message, err := jws.Parse([]byte(token), jws.WithCompact())
	if err != nil || strings.Count(token, ".") != 2 {
		return nil, refusal("The credential is neither a JWT nor an mwt_ token")
	}
	header := message.Signatures()[0].ProtectedHeaders()
	switch {
	case !slices.Contains(asymmetric, header.Algorithm()):
		return nil, fault.New(fault.Unauthenticated, "The token's algorithm is %.20q; only asymmetric ones are accepted", header.Algorithm())
	case len(header.Critical()) > 0:
		return nil, refusal("The token has critical headers, and Tollgate knows none")
	}
	return header, nil
}

func (v *verifier) readClaims(header jws.Headers, payload []byte, keys *keySet) (*claims, error) {
	token := jwt.New()
	switch err := json.Unmarshal(payload, token); {
	case err != nil || strings.ContainsRune(token.Subject(), 0):
		return nil, refusal("The token's claims are malformed")
	case token.Issuer() != keys.metadata.Issuer:
		return nil, fault.New(fault.Unauthenticated, "The token's iss is %.200q, not %q", token.Issuer(), keys.metadata.Issuer)
	case token.Subject() == "":
		return nil, refusal("The token has no sub")
	case token.Expiration().IsZero():
		return nil, refusal("The token has no exp")
	case isIDToken(header.Type(), token.PrivateClaims()):
		return nil, refusal("The token is an ID token. Send the access token of the same sign-in")
	}
	email := readEmail(token.PrivateClaims(), v.emailClaim)
	return &claims{
		signIn:     signIn{issuer: token.Issuer(), subject: token.Subject(), email: email.address},
		mark:       email.mark,
		audiences:  token.Audience(),
		notBefore:  token.NotBefore(),
		expires:    token.Expiration(),
		keyVersion: keys.version,
	}, nil
}
