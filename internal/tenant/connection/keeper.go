// Package connection keeps the OAuth grants that Tollgate holds as a client: each person's at a server, and each browser's session.
package connection

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/base/flight"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	cachedGrants  = 20_000
	issuerTimeout = 10 * time.Second
	// leaseLife outlasts a renewal and the attempts to store it.
	leaseLife = 3 * issuerTimeout
	leasePoll = 50 * time.Millisecond
)

// Options is what a Keeper needs.
type Options struct {
	audit.Log
	Master    keyring.Master
	PublicURL string
	// Open reaches what an installation admin named, and Guarded what a tenant did.
	Open, Guarded http.RoundTripper
}

// Keeper stores grants, and renews each one at a time on all replicas together, since a refresh token may work only once.
type Keeper struct {
	Options
	box, linkBox keyring.Box
	tokens       *lru.Cache[string, oauth2.Token]
	renewals     flight.Group[oauth2.Token]
	held         *store.Cache[holder, []store.Grant]
}

type holder struct{ accountID, workspaceID string }

// New returns a Keeper.
func New(options Options) *Keeper {
	k := &Keeper{Options: options, box: options.Master.Box(store.SealedGrants.Purpose), linkBox: options.Master.Box("connect link")}
	k.tokens, _ = lru.New[string, oauth2.Token](cachedGrants) // It fails only for a size below one.
	k.held = store.NewCache(cachedGrants, func(ctx context.Context, h holder) ([]store.Grant, error) {
		return k.Store.GrantsIn(ctx, h.accountID, h.workspaceID)
	})
	return k
}

func (k *Keeper) client(guarded bool) *http.Client {
	if guarded {
		return &http.Client{Transport: k.Guarded, Timeout: issuerTimeout}
	}
	return &http.Client{Transport: k.Open, Timeout: issuerTimeout}
}

func (k *Keeper) seal(id string, grant oauthclient.Grant) string {
	plain, _ := json.Marshal(grant) // Every Grant encodes.
	return k.box.Seal(plain, id)
}

func usable(token oauth2.Token, rejected string) bool {
	return token.Valid() && token.AccessToken != rejected
}

// Token returns a grant's access token, renewed if it has run out or is the rejected one.
// oauthclient.ErrGrantEnded means that the grant is gone, and the person must sign in again.
func (k *Keeper) Token(ctx context.Context, id, rejected string) (string, error) {
	token, _ := k.tokens.Get(id)
	var err error
	// The renewal that a request joins may have begun before its token was rejected.
	for tries := 0; err == nil && tries < 2 && !usable(token, rejected); tries++ {
		if token, err = k.renewals.Do(ctx, id, 2*leaseLife, func(ctx context.Context) (oauth2.Token, error) { return k.load(ctx, id, rejected) }); token.AccessToken != rejected {
			break
		}
	}
	return token.AccessToken, err
}

func (k *Keeper) load(ctx context.Context, id, rejected string) (oauth2.Token, error) {
	for ; ctx.Err() == nil; backoff.Pause(ctx, leasePoll) {
		stored, err := k.Store.Grant(ctx, id)
		if errors.Is(err, store.ErrNotFound) {
			return oauth2.Token{}, oauthclient.ErrGrantEnded
		} else if err != nil {
			return oauth2.Token{}, err
		}
		var grant oauthclient.Grant
		if plain, err := k.box.Open(stored.Sealed, id); err != nil || json.Unmarshal(plain, &grant) != nil {
			return oauth2.Token{}, fmt.Errorf("the grant %s does not open", id)
		}
		if !usable(grant.Token, rejected) {
			if leased, err := k.lease(ctx, stored); err != nil {
				return oauth2.Token{}, err
			} else if !leased {
				continue
			}
			if grant, err = k.renew(ctx, stored, grant); err != nil {
				return oauth2.Token{}, err
			}
		}
		k.tokens.Add(id, oauth2.Token{AccessToken: grant.Token.AccessToken, Expiry: grant.Token.Expiry})
		return grant.Token, nil
	}
	return oauth2.Token{}, ctx.Err()
}

func (k *Keeper) lease(ctx context.Context, stored store.Grant) (leased bool, _ error) {
	now := time.Now()
	if stored.LeasedUntil.After(now) {
		return false, nil
	}
	err := k.Store.WriteQuietly(ctx, func(tx store.Tx) (err error) {
		leased, err = tx.LeaseGrant(ctx, stored, now, now.Add(leaseLife))
		return err
	})
	return leased, err
}

// renew stores the new grant before anyone uses it.
func (k *Keeper) renew(ctx context.Context, stored store.Grant, grant oauthclient.Grant) (oauthclient.Grant, error) {
	renewed, failure := grant.Refresh(ctx, k.client(stored.Guarded))
	if errors.Is(failure, oauthclient.ErrGrantEnded) {
		return grant, errors.Join(failure, k.Store.Write(ctx, func(tx store.Tx) error { return tx.DeleteGrant(ctx, stored.ID) }))
	} else if failure == nil {
		stored.Sealed = k.seal(stored.ID, renewed)
	}
	for giveUp := time.Now().Add(issuerTimeout); ; backoff.Pause(ctx, time.Second) {
		// The old refresh token is spent, so a blip of the database must not lose the new one.
		err := k.Store.WriteQuietly(ctx, func(tx store.Tx) error { return tx.ReleaseGrant(ctx, stored.ID, stored.Sealed) })
		if errors.Is(err, store.ErrNotFound) {
			return grant, oauthclient.ErrGrantEnded
		} else if err == nil || time.Now().After(giveUp) {
			return renewed, errors.Join(failure, err)
		}
	}
}
