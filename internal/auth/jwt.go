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

// clockSkew lets a token in whose issuer's clock runs a little ahead. Expiry gets no such leeway.
const clockSkew = 10 * time.Second

// asymmetric is every algorithm that is accepted. With HMAC or "none", anyone who read the JWKS could sign.
var asymmetric = []jwa.SignatureAlgorithm{
	jwa.RS256, jwa.RS384, jwa.RS512,
	jwa.PS256, jwa.PS384, jwa.PS512,
	jwa.ES256, jwa.ES384, jwa.ES512,
	jwa.EdDSA,
}

var (
	errExpired   = refusal("The token has expired")
	errNotSigned = refusal("The token is not signed by a key of the issuer")
)

// claims is what a JWT with a good signature says.
type claims struct {
	signIn
	mark      mark
	audiences []string
	notBefore time.Time
	expires   time.Time
	// keyVersion is the version of the keySet with which the signature was checked.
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

// verify returns the claims of an access token that the issuer signed, and that is good now.
// The audience is left to checkAudience, since it depends on the resource.
func (v *verifier) verify(ctx context.Context, token string) (*claims, error) {
	now := v.now()
	found, err := v.recallOrRead(ctx, token, now)
	if err != nil {
		return nil, err
	}
	// A token is refused on or after its exp (RFC 7519, section 4.1.4).
	if !now.Before(found.expires) {
		return nil, errExpired
	}
	// A token is refused before its nbf, with a small leeway (RFC 7519, section 4.1.5).
	if now.Add(clockSkew).Before(found.notBefore) {
		return nil, refusal("The token is not valid yet (nbf). Check the clocks of Tollgate and the issuer")
	}
	return found, nil
}

// recallOrRead trusts an earlier check of the token for as long as the issuer's keys are usable and have not changed.
func (v *verifier) recallOrRead(ctx context.Context, token string, now time.Time) (*claims, error) {
	hash := digestOf(token)
	found, known := v.remembered.Get(hash)
	keys := v.keys.usable(now)
	if known && keys != nil && keys.version == found.keyVersion {
		return found, nil
	}

	found, err := v.read(ctx, token)
	if err != nil {
		return nil, err
	}
	v.remembered.Add(hash, found)
	return found, nil
}

// read makes the checks whose outcome does not change with time.
func (v *verifier) read(ctx context.Context, token string) (*claims, error) {
	header, err := readHeader(token)
	if err != nil {
		return nil, err
	}
	payload, keys, err := v.checkSignature(ctx, token, header)
	if err != nil {
		return nil, err
	}
	return v.readClaims(header, payload, keys)
}

func readHeader(token string) (jws.Headers, error) {
	const dotsBetweenThreeParts = 2
	message, err := jws.Parse([]byte(token), jws.WithCompact())
	if err != nil || strings.Count(token, ".") != dotsBetweenThreeParts {
		return nil, refusal("The credential is neither a JWT nor an mwt_ token")
	}
	header := message.Signatures()[0].ProtectedHeaders()

	// Tollgate chooses the algorithms, not the token (RFC 8725, sections 3.1 and 3.2).
	if !slices.Contains(asymmetric, header.Algorithm()) {
		return nil, fault.New(fault.Unauthenticated,
			"The token's algorithm is %.20q; only asymmetric ones are accepted", header.Algorithm())
	}
	// A critical header that is not understood makes the token invalid (RFC 7515, section 4.1.11).
	if len(header.Critical()) > 0 {
		return nil, refusal("The token has critical headers, and Tollgate knows none")
	}
	return header, nil
}

// checkSignature returns the token's payload, and the keys of which one signed it.
func (v *verifier) checkSignature(ctx context.Context, token string, header jws.Headers) ([]byte, *keySet, error) {
	keys, err := v.keys.get(ctx)
	if err != nil {
		return nil, nil, err
	}
	if payload, ok := keys.verify(token, header); ok {
		return payload, keys, nil
	}

	// The issuer may have a new key, under a new id or the same one.
	keys, err = v.keys.lookAgain(ctx, keys, header.KeyID())
	if err != nil {
		return nil, nil, err
	}
	if payload, ok := keys.verify(token, header); ok {
		return payload, keys, nil
	}
	return nil, nil, errNotSigned
}

func (v *verifier) readClaims(header jws.Headers, payload []byte, keys *keySet) (*claims, error) {
	const nul = 0 // Postgres cannot store this character, and the subject is stored.
	token := jwt.New()
	err := json.Unmarshal(payload, token)
	if err != nil || strings.ContainsRune(token.Subject(), nul) {
		return nil, refusal("The token's claims are malformed")
	}

	// The keys must belong to the issuer that the token names, and the subject must be valid (RFC 8725, section 3.8).
	if token.Issuer() != keys.metadata.Issuer {
		return nil, fault.New(fault.Unauthenticated,
			"The token's iss is %.200q, not %q", token.Issuer(), keys.metadata.Issuer)
	}
	if token.Subject() == "" {
		return nil, refusal("The token has no sub")
	}
	// RFC 7519 (section 4.1.4) lets a JWT go without exp, but such a one would be good for ever.
	if token.Expiration().IsZero() {
		return nil, refusal("The token has no exp")
	}
	if isIDToken(header.Type(), token.PrivateClaims()) {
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
