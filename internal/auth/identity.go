package auth

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	"encoding/json"
	"errors"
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
	// IdentityKeysPath is where the key that signs it is published.
	IdentityKeysPath = "/.well-known/jwks.json"
	// IdentityLifetime is how long one is good.
	IdentityLifetime = 2 * time.Minute
)

// Identity is what a server is told of a caller. With no Subject, it is Tollgate reading the server's lists.
type Identity struct {
	Subject   string `json:"sub"`
	AccountID string `json:"account_id,omitempty"`
	Email     string `json:"email,omitempty"`
	Plan      string `json:"plan,omitempty"`
	Workspace string `json:"workspace,omitempty"`
}

// Identity returns the caller's, less the plan and the workspace.
func (c Caller) Identity() Identity {
	return Identity{Subject: cmp.Or(c.Person.Subject, c.Person.ID, c.Key), AccountID: c.Person.ID, Email: c.Person.Email}
}

// Witness signs identities. Its key comes from the master key, so every replica has the same.
type Witness struct {
	issuer string
	now    func() time.Time
	key    jwk.Key
	// Keys is the JWKS to publish.
	Keys []byte
}

// NewWitness returns the Witness of the installation at publicURL.
func NewWitness(master keyring.Master, publicURL string, now func() time.Time) (*Witness, error) {
	private, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), master.Derive("identity signature"))
	if err != nil {
		return nil, fmt.Errorf("this master key gives no signing key, as one in four billion does not; make another: %w", err)
	}
	w := &Witness{issuer: publicURL, now: now}
	if w.key, err = jwk.FromRaw(private); err != nil {
		return nil, err
	}
	if err := errors.Join(jwk.AssignKeyID(w.key), w.key.Set(jwk.AlgorithmKey, jwa.ES256), w.key.Set(jwk.KeyUsageKey, jwk.ForSignature)); err != nil {
		return nil, err
	}
	public, err := w.key.PublicKey()
	if err == nil {
		w.Keys, err = json.Marshal(map[string][]jwk.Key{"keys": {public}})
	}
	return w, err
}

// Sign returns a JWT about a caller, for one server.
func (w *Witness) Sign(who Identity, audience string) (string, error) {
	now := w.now()
	who.Subject = cmp.Or(who.Subject, "tollgate")
	claims, _ := json.Marshal(struct { // Texts and numbers always encode.
		Identity
		Issuer   string `json:"iss"`
		Audience string `json:"aud"`
		IssuedAt int64  `json:"iat"`
		Expires  int64  `json:"exp"`
	}{who, w.issuer, audience, now.Unix(), now.Add(IdentityLifetime).Unix()})
	signed, err := jws.Sign(claims, jws.WithKey(jwa.ES256, w.key))
	return string(signed), err
}
