// Package oauthvault keeps the OAuth authorizations that Tollgate holds as a client, sealed, and renews their tokens.
// It does not know what each is for: a person's connection at a server, or a dashboard session.
// It also keeps the clients that Tollgate has registered at issuers.
package oauthvault

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/base/flight"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// cachedTokens is how many access tokens stay in memory.
	cachedTokens = 20_000
	// issuerTimeout bounds one request to an issuer.
	issuerTimeout = 10 * time.Second
	// revokeTimeout is how long a person who disconnects waits for the issuer.
	revokeTimeout = 5 * time.Second
	// loadTimeout leaves time to wait out the lease of a replica that has died, and then to renew.
	loadTimeout = 2 * leaseLife
)

// Options is what a Vault needs.
type Options struct {
	Store  *store.Store
	Master keyring.Master
	// Open reaches any address. It is for issuers that an administrator named.
	Open http.RoundTripper
	// Guarded refuses loopback and private addresses. It is for issuers that anyone else named.
	Guarded http.RoundTripper
}

// Vault hands out the access tokens of stored authorizations.
//
// A refresh token may work only once, so an authorization has one renewal at a time. Within a replica, requests share
// that renewal. Between replicas, a lease in the store decides who makes it.
type Vault struct {
	options Options
	box     keyring.Box
	// tokens holds access tokens by the id of their authorization. Refresh tokens are not kept in memory.
	tokens *lru.Cache[string, oauth2.Token]
	loads  flight.Group[oauth2.Token]

	clientBox     keyring.Box
	registrations flight.Group[oauthclient.App]
}

// New returns a Vault.
func New(options Options) *Vault {
	tokens, _ := lru.New[string, oauth2.Token](cachedTokens) // It fails only for a size below one.
	return &Vault{
		options:   options,
		box:       options.Master.Box(store.SealedAuthorizations.Purpose),
		tokens:    tokens,
		clientBox: options.Master.Box(store.SealedOAuthClients.Purpose),
	}
}

// Client returns a client with which to reach an issuer. Set guarded unless an administrator named that issuer.
func (v *Vault) Client(guarded bool) *http.Client {
	if guarded {
		return &http.Client{Transport: v.options.Guarded, Timeout: issuerTimeout}
	}
	return &http.Client{Transport: v.options.Open, Timeout: issuerTimeout}
}

// Seal returns an authorization in the encrypted form that is stored. It opens only in the row with this id.
func (v *Vault) Seal(id string, authorization oauthclient.Authorization) string {
	plain, _ := json.Marshal(authorization) // Every Authorization encodes.
	return v.box.Seal(plain, id)
}

// unseal undoes Seal. Its error leaves out the cause, which could quote a secret.
func (v *Vault) unseal(stored store.Authorization) (oauthclient.Authorization, error) {
	var authorization oauthclient.Authorization
	plain, err := v.box.Open(stored.Sealed, stored.ID)
	if err == nil {
		err = json.Unmarshal(plain, &authorization)
	}
	if err != nil {
		return oauthclient.Authorization{}, fmt.Errorf("the authorization %s does not open", stored.ID)
	}
	return authorization, nil
}

// Scopes returns those of a stored authorization, as far as they are known.
func (v *Vault) Scopes(stored store.Authorization) ([]string, error) {
	authorization, err := v.unseal(stored)
	return authorization.Scopes, err
}

// Revoke tells the issuer that an authorization, which has been deleted from the store, is no longer wanted.
// It goes on if ctx ends, since there will be no second try.
func (v *Vault) Revoke(ctx context.Context, stored store.Authorization) error {
	v.tokens.Remove(stored.ID)
	authorization, err := v.unseal(stored)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), revokeTimeout)
	defer cancel()
	return authorization.Revoke(ctx, v.Client(stored.Guarded))
}

// Token returns the access token of the authorization with this id, and renews it first if it has run out.
// To replace a token that a server has refused, pass it as rejected; otherwise pass "".
//
// oauthclient.ErrAuthorizationEnded means that the person must sign in again. After any other error the authorization
// is still there. A token in memory is returned without a look at the store, so it is for the caller to know that the
// authorization has not been deleted.
func (v *Vault) Token(ctx context.Context, id, rejected string) (string, error) {
	if cached, _ := v.tokens.Get(id); usable(cached, rejected) {
		return cached.AccessToken, nil
	}

	load := func(ctx context.Context) (oauth2.Token, error) { return v.load(ctx, id, rejected) }
	token, err := v.loads.Do(ctx, id, loadTimeout, load)
	// The load that this request joined may have begun before the token was rejected.
	if err == nil && token.AccessToken == rejected {
		token, err = v.loads.Do(ctx, id, loadTimeout, load)
	}
	return token.AccessToken, err
}

func usable(token oauth2.Token, rejected string) bool {
	return token.Valid() && token.AccessToken != rejected
}

// load returns a usable token from the store. While another replica is renewing it, load waits for the result.
func (v *Vault) load(ctx context.Context, id, rejected string) (oauth2.Token, error) {
	for ctx.Err() == nil {
		token, err := v.loadOnce(ctx, id, rejected)
		if !errors.Is(err, errLeased) {
			return token, err
		}
		backoff.Pause(ctx, leasePoll)
	}
	return oauth2.Token{}, ctx.Err()
}

func (v *Vault) loadOnce(ctx context.Context, id, rejected string) (oauth2.Token, error) {
	stored, err := v.options.Store.Authorization(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		return oauth2.Token{}, oauthclient.ErrAuthorizationEnded
	}
	if err != nil {
		return oauth2.Token{}, err
	}
	authorization, err := v.unseal(stored)
	if err != nil {
		return oauth2.Token{}, err
	}

	token := authorization.Token
	if !usable(token, rejected) {
		token, err = v.renew(ctx, stored, authorization)
		if err != nil {
			return oauth2.Token{}, err
		}
	}
	v.tokens.Add(id, oauth2.Token{AccessToken: token.AccessToken, Expiry: token.Expiry})
	return token, nil
}
