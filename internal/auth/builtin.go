package auth

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/lestrrat-go/jwx/v2/jwk"
	"github.com/lestrrat-go/jwx/v2/jws"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// AccessTokenLife is how long an access token of the built-in issuer works, unless its consent ends first.
	AccessTokenLife = time.Hour
	// accessTokenType keeps any other JWT from passing for one (RFC 9068, section 2.1).
	accessTokenType = "at+jwt"
)

var errSignedOut = refusal("This sign-in has ended. Sign in again")

// accessClaims is the payload of an access token (RFC 9068, section 2.2).
type accessClaims struct {
	Issuer   string `json:"iss"`
	Subject  string `json:"sub"`
	Audience string `json:"aud"`
	IssuedAt int64  `json:"iat"`
	Expires  int64  `json:"exp"`
	ID       string `json:"jti"`
	ClientID string `json:"client_id"`
	Scope    string `json:"scope"`
	Email    string `json:"email"`
	// ConsentID names the row that must still be there for the token to work.
	ConsentID string `json:"sid"`
}

// checkedToken is what is kept of an access token with a good signature.
type checkedToken struct {
	consentID string
	audience  [1]string
	expires   time.Time
}

// consenting is the person behind a consent, in the cache.
type consenting struct {
	caller Caller
	ends   time.Time
}

// Builtin makes and checks the access tokens of the built-in issuer.
type Builtin struct {
	auth       *Authenticator
	keys       *signingKeys
	remembered *lru.Cache[digest, *checkedToken]
	consents   *store.Cache[string, *consenting]
}

func newBuiltin(a *Authenticator) *Builtin {
	remembered, _ := lru.New[digest, *checkedToken](cachedCredentials) // It fails only for a size below one.
	b := &Builtin{auth: a, keys: newSigningKeys(a.Options), remembered: remembered}
	b.consents = store.NewCache(a.Store, cachedCredentials, b.loadConsent)
	return b
}

// Ends returns when a person must prove again who they are. That is at once if their way has left the settings, or
// can no longer vouch for their address.
func (b *Builtin) Ends(proof store.Proof, email string) time.Time {
	settings := b.auth.SignIn
	vouches := func(provider config.Provider) bool { return proof.Way == wayOf(provider) && provider.Covers(email) }
	byMail := proof.Way == store.WayEmail && settings.Email
	if proof.Way == store.WayKey || byMail || slices.ContainsFunc(settings.Providers, vouches) {
		return proof.ProvedAt.Add(settings.MaxAge)
	}
	return proof.ProvedAt
}

// WayThrough returns the Way of a proof that the provider of this name has given.
func (b *Builtin) WayThrough(name string) string {
	for _, provider := range b.auth.SignIn.Providers {
		if provider.Slug == name {
			return wayOf(provider)
		}
	}
	return ""
}

// wayOf tells a provider from another that later takes its name.
func wayOf(provider config.Provider) string {
	issuer := strings.TrimSuffix(provider.Issuer, "/")
	return store.WayProvider + provider.Slug + " " + issuer + " " + strings.ToLower(provider.Tenant)
}

// CallerOf returns the caller that a person is by a proof.
func (b *Builtin) CallerOf(person store.Account, proof store.Proof) Caller {
	caller := b.auth.signedIn(person)
	if proof.KeyID != "" {
		caller.ByKey = true
		caller.Topics = append(caller.Topics, store.OfRow(proof.KeyID))
	}
	return caller
}

// Issue returns a new access token under a consent, and how long that works.
func (b *Builtin) Issue(
	ctx context.Context, consent store.HeldConsent, clientID string,
) (string, time.Duration, error) {
	keys, err := b.keys.fresh(ctx)
	if err != nil {
		return "", 0, err
	}
	now := b.auth.Now()
	life := min(AccessTokenLife, b.Ends(consent.Proof, consent.Person.Email).Sub(now))
	payload, _ := json.Marshal(accessClaims{ // Texts and numbers always encode.
		Issuer:    b.auth.PublicURL,
		Subject:   consent.Person.Subject,
		Audience:  b.auth.PublicURL + consent.Resource,
		IssuedAt:  now.Unix(),
		Expires:   now.Add(life).Unix(),
		ID:        rand.Text(),
		ClientID:  clientID,
		Scope:     consent.Scope,
		Email:     consent.Person.Email,
		ConsentID: consent.ID,
	})
	header := jws.NewHeaders()
	if err := errors.Join(header.Set(jws.TypeKey, accessTokenType), header.Set(jws.KeyIDKey, keys[0].id)); err != nil {
		return "", 0, err
	}
	signed, err := jws.Sign(payload, jws.WithKey(signingAlgorithm, keys[0].private, jws.WithProtectedHeaders(header)))
	return string(signed), life, err
}

// PublicKeys returns the JWKS that checks access tokens.
func (b *Builtin) PublicKeys(ctx context.Context) ([]byte, error) {
	keys, err := b.keys.fresh(ctx)
	if err != nil {
		return nil, err
	}
	return json.Marshal(map[string][]jwk.Key{"keys": publicHalves(keys)})
}

func publicHalves(keys []signingKey) []jwk.Key {
	public := make([]jwk.Key, len(keys))
	for i, key := range keys {
		public[i] = key.public
	}
	return public
}

// NewKey returns the change that replaces the signing key. The old one goes on checking the tokens that it has signed.
func (b *Builtin) NewKey() (store.ChangeFunc, error) { return b.keys.prepare() }

// ConsentOf returns the id of the consent that an access token names, even if the token has expired.
func (b *Builtin) ConsentOf(ctx context.Context, token string) (string, error) {
	at, err := b.auth.Store.Epoch(ctx)
	if err != nil {
		return "", err
	}
	checked, err := b.read(ctx, at, token)
	if err != nil {
		return "", err
	}
	return checked.consentID, nil
}

// identify is identifyPerson for the built-in issuer.
func (b *Builtin) identify(ctx context.Context, at store.Epoch, token string, res Resource) (Caller, error) {
	hash := digestOf(token)
	checked, known := b.remembered.Get(hash)
	if !known {
		var err error
		checked, err = b.read(ctx, at, token)
		if err != nil {
			return Caller{}, err
		}
	}
	if !b.auth.Now().Before(checked.expires) {
		return Caller{}, errExpired
	}
	if err := b.auth.checkAudience(checked.audience[:], res); err != nil {
		return Caller{}, err
	}
	caller, err := b.consenting(ctx, at, checked.consentID)
	if err != nil {
		return Caller{}, err
	}
	if !known {
		b.remembered.Add(hash, checked)
	}
	caller.SignInExpires = checked.expires
	return caller, nil
}

// read makes the checks whose outcome does not change with time.
func (b *Builtin) read(ctx context.Context, at store.Epoch, token string) (*checkedToken, error) {
	header, err := readHeader(token)
	if err != nil {
		return nil, err
	}
	keys, err := b.keys.live(ctx, at)
	if err != nil {
		return nil, err
	}
	payload, signed := (&keySet{keys: publicHalves(keys)}).verify(token, header)
	if !signed {
		return nil, errNotSigned
	}
	var claims accessClaims
	err = json.Unmarshal(payload, &claims)
	expires := time.Unix(claims.Expires, 0)
	// Whoever has stolen a key must not make a token that outlives it.
	lastsTooLong := expires.Sub(b.auth.Now()) > replacedKeyLife
	if err != nil || lastsTooLong || header.Type() != accessTokenType || claims.Issuer != b.auth.PublicURL {
		return nil, refusal("The token is no access token of this issuer")
	}
	return &checkedToken{consentID: claims.ConsentID, audience: [1]string{claims.Audience}, expires: expires}, nil
}

// consenting returns the person behind a consent, unless that has ended.
func (b *Builtin) consenting(ctx context.Context, at store.Epoch, consentID string) (Caller, error) {
	found, err := b.consents.Get(ctx, at, consentID)
	switch {
	case errors.Is(err, store.ErrNotFound):
		return Caller{}, errSignedOut
	case err != nil:
		return Caller{}, err
	case !b.auth.Now().Before(found.ends):
		return Caller{}, errSignedOut
	}
	return found.caller, nil
}

func (b *Builtin) loadConsent(ctx context.Context, id string) (*consenting, []store.Topic, error) {
	consent, err := b.auth.Store.Consent(ctx, id)
	if err != nil {
		return nil, nil, err
	}
	caller := b.CallerOf(consent.Person, consent.Proof)
	caller.ConsentID = id

	return &consenting{caller: caller, ends: b.Ends(consent.Proof, consent.Person.Email)}, caller.Topics, nil
}

// Recognize refuses a caller who was identified earlier, if the consent behind them has ended since.
// It is for work that outlives its access token.
func (a *Authenticator) Recognize(ctx context.Context, at store.Epoch, caller Caller) error {
	if caller.ConsentID == "" {
		return nil
	}
	_, err := a.Builtin.consenting(ctx, at, caller.ConsentID)
	return err
}
