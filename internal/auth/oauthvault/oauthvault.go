// Package oauthvault keeps the OAuth authorizations that Tollgate holds as a client, sealed, and renews their tokens.
// It does not know what each is for: a person's connection at a server, or a dashboard session.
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
	cachedTokens  = 20_000
	issuerTimeout = 10 * time.Second
	// leaseLife outlasts a renewal and the attempts to store it.
	leaseLife = 3 * issuerTimeout
	leasePoll = 50 * time.Millisecond
)

// Options is what a Vault needs.
type Options struct {
	Store  *store.Store
	Master keyring.Master
	// Open reaches what an administrator named, and Guarded what a tenant did.
	Open, Guarded http.RoundTripper
}

// Vault renews each authorization once at a time on all replicas together, since a refresh token may work only once.
type Vault struct {
	options  Options
	box      keyring.Box
	tokens   *lru.Cache[string, oauth2.Token]
	renewals flight.Group[oauth2.Token]
}

// New returns a Vault.
func New(options Options) *Vault {
	tokens, _ := lru.New[string, oauth2.Token](cachedTokens) // It fails only for a size below one.
	return &Vault{options: options, box: options.Master.Box(store.SealedAuthorizations.Purpose), tokens: tokens}
}

// Client reaches an issuer. guarded says whether a tenant named it, so that it may not lie inward.
func (v *Vault) Client(guarded bool) *http.Client {
	if guarded {
		return &http.Client{Transport: v.options.Guarded, Timeout: issuerTimeout}
	}
	return &http.Client{Transport: v.options.Open, Timeout: issuerTimeout}
}

// Seal returns an authorization in the form that is stored, bound to the id of its row.
func (v *Vault) Seal(id string, authorization oauthclient.Authorization) string {
	plain, _ := json.Marshal(authorization) // Every Authorization encodes.
	return v.box.Seal(plain, id)
}

func (v *Vault) open(stored store.Authorization) (authorization oauthclient.Authorization, _ error) {
	plain, err := v.box.Open(stored.Sealed, stored.ID)
	if err != nil || json.Unmarshal(plain, &authorization) != nil {
		return authorization, fmt.Errorf("the authorization %s does not open", stored.ID)
	}
	return authorization, nil
}

func usable(token oauth2.Token, rejected string) bool {
	return token.Valid() && token.AccessToken != rejected
}

// Token returns an authorization's access token, renewed if it has run out or is the rejected one.
// oauthclient.ErrAuthorizationEnded means that the person must sign in again.
func (v *Vault) Token(ctx context.Context, id, rejected string) (string, error) {
	if token, _ := v.tokens.Get(id); usable(token, rejected) {
		return token.AccessToken, nil
	}
	load := func(ctx context.Context) (oauth2.Token, error) { return v.load(ctx, id, rejected) }
	token, err := v.renewals.Do(ctx, id, 2*leaseLife, load)
	// The renewal that this request joined may have begun before its token was rejected.
	if err == nil && token.AccessToken == rejected {
		token, err = v.renewals.Do(ctx, id, 2*leaseLife, load)
	}
	return token.AccessToken, err
}

// errLeased reports that another replica is renewing the authorization.
var errLeased = errors.New("leased")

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
	authorization, err := v.open(stored)
	if err != nil {
		return oauth2.Token{}, err
	}
	if !usable(authorization.Token, rejected) {
		if err := v.lease(ctx, stored); err != nil {
			return oauth2.Token{}, err
		}
		authorization, err = v.renew(ctx, stored, authorization)
		if err != nil {
			return oauth2.Token{}, err
		}
	}
	token := authorization.Token
	v.tokens.Add(id, oauth2.Token{AccessToken: token.AccessToken, Expiry: token.Expiry})
	return token, nil
}

// lease takes the sole right to renew the authorization, or gives errLeased.
func (v *Vault) lease(ctx context.Context, stored store.Authorization) error {
	now := time.Now()
	if stored.LeasedUntil.After(now) {
		return errLeased
	}
	return v.options.Store.WriteQuietly(ctx, func(tx store.Tx) error {
		leased, err := tx.LeaseAuthorization(ctx, stored, now, now.Add(leaseLife))
		if err == nil && !leased {
			return errLeased
		}
		return err
	})
}

// renew stores the new authorization before anyone uses it.
func (v *Vault) renew(
	ctx context.Context, stored store.Authorization, old oauthclient.Authorization,
) (oauthclient.Authorization, error) {
	renewed, failure := old.Refresh(ctx, v.Client(stored.Guarded))
	if errors.Is(failure, oauthclient.ErrAuthorizationEnded) {
		err := v.options.Store.Write(ctx, func(tx store.Tx) error { return tx.DeleteAuthorization(ctx, stored.ID) })
		return old, errors.Join(failure, err)
	}
	if failure == nil {
		stored.Sealed = v.Seal(stored.ID, renewed)
	}
	err := v.release(ctx, stored)
	if errors.Is(err, store.ErrNotFound) {
		return old, oauthclient.ErrAuthorizationEnded
	}
	return renewed, errors.Join(failure, err)
}

// release tries for a while: the old refresh token is spent, so a blip of the database must not lose the new one.
func (v *Vault) release(ctx context.Context, stored store.Authorization) error {
	giveUp := time.Now().Add(issuerTimeout)
	for {
		err := v.options.Store.WriteQuietly(ctx, func(tx store.Tx) error {
			return tx.ReleaseAuthorization(ctx, stored.ID, stored.Sealed)
		})
		if err == nil || errors.Is(err, store.ErrNotFound) || time.Now().After(giveUp) {
			return err
		}
		backoff.Pause(ctx, time.Second)
	}
}
