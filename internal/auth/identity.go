package auth

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	"encoding/json"
	"fmt"
	"time"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jwk"
	"github.com/lestrrat-go/jwx/v2/jws"

	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
)

const (
	// IdentityHeader carries the JWT that tells a server who is calling.
	IdentityHeader = "Tollgate-Identity"
	// IdentityKeysPath is where servers find the public key with which to check that JWT.
	IdentityKeysPath = "/.well-known/jwks.json"
	// IdentityLifetime is how long such a JWT is good.
	IdentityLifetime = 2 * time.Minute

	// ownSubject is the sub of a request that Tollgate makes for itself.
	ownSubject = "tollgate"
)

// Identity is what a server is told about a caller.
// With no Subject it stands for Tollgate itself, as when it reads the server's lists.
type Identity struct {
	Subject   string `json:"sub"`
	AccountID string `json:"account_id,omitempty"`
	Email     string `json:"email,omitempty"`
	Plan      string `json:"plan,omitempty"`
	Workspace string `json:"workspace,omitempty"`
}

// Identity returns what a server is told about the caller. Plan and Workspace are left to be filled in.
func (c Caller) Identity() Identity {
	return Identity{
		// A person who has never signed in has no subject, and a token for nobody has no account either.
		Subject:   cmp.Or(c.Person.Subject, c.Person.ID, c.Key),
		AccountID: c.Person.ID,
		Email:     c.Person.Email,
	}
}

// identityClaims is the payload of the JWT. The registered claims are those of RFC 7519, section 4.1.
type identityClaims struct {
	Identity
	Issuer   string `json:"iss"`
	Audience string `json:"aud"`
	IssuedAt int64  `json:"iat"`
	Expires  int64  `json:"exp"`
}

// Witness signs identities. Its key is derived from the master key, so every replica has the same one.
type Witness struct {
	issuer string
	now    func() time.Time
	key    jwk.Key
	// Keys is the JWKS to publish at IdentityKeysPath.
	Keys []byte
}

// NewWitness returns the Witness of the installation at publicURL.
func NewWitness(master keyring.Master, publicURL string, now func() time.Time) (*Witness, error) {
	private, err := deriveSigningKey(master)
	if err != nil {
		return nil, err
	}
	public, err := private.PublicKey()
	if err != nil {
		return nil, err
	}
	published, err := json.Marshal(map[string][]jwk.Key{"keys": {public}})
	if err != nil {
		return nil, err
	}
	return &Witness{
		issuer: publicURL,
		now:    now,
		key:    private,
		Keys:   published,
	}, nil
}

func deriveSigningKey(master keyring.Master) (jwk.Key, error) {
	raw, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), master.Derive("identity signature"))
	if err != nil {
		return nil, fmt.Errorf("this master key gives no signing key, as one in four billion does not; "+
			"make another: %w", err)
	}
	key, err := jwk.FromRaw(raw)
	if err != nil {
		return nil, err
	}
	if err := jwk.AssignKeyID(key); err != nil {
		return nil, err
	}
	if err := key.Set(jwk.AlgorithmKey, jwa.ES256); err != nil {
		return nil, err
	}
	if err := key.Set(jwk.KeyUsageKey, jwk.ForSignature); err != nil {
		return nil, err
	}
	return key, nil
}

// Sign returns a JWT about a caller. The audience names one server, so that it cannot pass the JWT on to another.
func (w *Witness) Sign(who Identity, audience string) (string, error) {
	who.Subject = cmp.Or(who.Subject, ownSubject)
	now := w.now()
	payload, _ := json.Marshal(identityClaims{ // Texts and numbers always encode.
		Identity: who,
		Issuer:   w.issuer,
		Audience: audience,
		IssuedAt: now.Unix(),
		Expires:  now.Add(IdentityLifetime).Unix(),
	})
	signed, err := jws.Sign(payload, jws.WithKey(jwa.ES256, w.key))
	return string(signed), err
}
