package issuer

import (
	"crypto/rand"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
)

// grant is what a person allowed one client to do.
type grant struct {
	clientID  string
	email     string
	scopes    []string
	resources []string

	// These tie a code to the request that it answers.
	redirectURI   string
	codeChallenge string
	nonce         string
}

// vault keeps grants behind single-use, expiring secrets: codes or refresh tokens.
type vault struct {
	kind     string
	lifetime time.Duration
	now      func() time.Time
	entries  *lru.Cache[string, entry]
}

type entry struct {
	grant   grant
	expires time.Time
}

func newVault(kind string, lifetime time.Duration, now func() time.Time) (*vault, error) {
	entries, err := lru.New[string, entry](maxEntries)
	if err != nil {
		return nil, err
	}
	return &vault{kind: kind, lifetime: lifetime, now: now, entries: entries}, nil
}

// deposit returns a new secret that redeems g.
func (v *vault) deposit(g grant) string {
	secret := rand.Text()
	v.entries.Add(secret, entry{grant: g, expires: v.now().Add(v.lifetime)})
	return secret
}

// redeem spends the secret if check accepts its grant. A refused request
// spends nothing, so a client's mistake does not sign the person out.
func (v *vault) redeem(secret string, check func(grant) error) (grant, error) {
	spent := refuse("invalid_grant", "the %s is unknown, expired or already used", v.kind)
	e, ok := v.entries.Peek(secret)
	if !ok || !v.now().Before(e.expires) {
		return grant{}, spent
	}
	if err := check(e.grant); err != nil {
		return grant{}, err
	}
	// Of several concurrent requests, Remove is true for exactly one.
	if !v.entries.Remove(secret) {
		return grant{}, spent
	}
	return e.grant, nil
}
