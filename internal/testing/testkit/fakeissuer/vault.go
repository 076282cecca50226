package fakeissuer

import (
	"crypto/rand"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
)

// consent is what a person allowed one client to do.
type consent struct {
	clientID  string
	email     string
	scopes    []string
	resources []string

	// These tie a code to the request that it answers.
	redirectURI   string
	codeChallenge string
	nonce         string
}

// vault keeps consents behind single-use, expiring secrets: codes or refresh tokens.
type vault struct {
	// kind is what messages call a secret.
	kind     string
	lifetime time.Duration
	now      func() time.Time
	entries  *lru.Cache[string, entry]
}

type entry struct {
	consent consent
	expires time.Time
}

func newVault(kind string, lifetime time.Duration, now func() time.Time) *vault {
	return &vault{
		kind:     kind,
		lifetime: lifetime,
		now:      now,
		entries:  newTable[entry](),
	}
}

// deposit returns a new secret that redeems the consent.
func (v *vault) deposit(given consent) string {
	secret := rand.Text()
	v.entries.Add(secret, entry{consent: given, expires: v.now().Add(v.lifetime)})
	return secret
}

// redeem spends the secret if check accepts its consent. A refused request
// spends nothing, so a client's mistake does not sign the person out.
func (v *vault) redeem(secret string, check func(consent) error) (consent, error) {
	spent := refuse("invalid_grant", "the %s is unknown, expired or already used", v.kind)
	found, known := v.entries.Peek(secret)
	if !known || !v.now().Before(found.expires) {
		return consent{}, spent
	}
	if err := check(found.consent); err != nil {
		return consent{}, err
	}
	// Of several concurrent requests, Remove is true for exactly one.
	if !v.entries.Remove(secret) {
		return consent{}, spent
	}
	return found.consent, nil
}
