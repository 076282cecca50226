package oauthvault

import (
	"context"
	"errors"
	"time"

	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// leaseLife outlasts a request to the issuer and the attempts to store its answer.
	leaseLife = 3 * issuerTimeout
	// leasePoll is how often a replica looks whether another has finished renewing.
	leasePoll = 50 * time.Millisecond

	// releasePatience is how long release keeps trying, and releasePause the time between its attempts.
	releasePatience = issuerTimeout
	releasePause    = time.Second
)

// errLeased reports that another replica is renewing the authorization, or has just done so.
var errLeased = errors.New("leased")

// renew trades the refresh token for new tokens, and stores those before anyone gets to use them. If the issuer no
// longer knows the authorization, it is deleted. old is what stored holds, unsealed.
func (v *Vault) renew(
	ctx context.Context, stored store.Authorization, old oauthclient.Authorization,
) (oauth2.Token, error) {
	if err := v.lease(ctx, stored); err != nil {
		return oauth2.Token{}, err
	}

	renewed, refreshErr := old.Refresh(ctx, v.Client(stored.Guarded))
	if errors.Is(refreshErr, oauthclient.ErrAuthorizationEnded) {
		deleteErr := v.options.Store.Write(ctx, func(tx store.Tx) error {
			if errors.Is(refreshErr, oauthclient.ErrClientUnknown) {
				if err := v.discard(ctx, tx, old.App); err != nil {
					return err
				}
			}
			return tx.DeleteAuthorization(ctx, stored.ID)
		})
		return oauth2.Token{}, errors.Join(refreshErr, deleteErr)
	}

	// After any other failure the lease is given back with the old tokens, so that the next request can try again.
	if refreshErr == nil {
		stored.Sealed = v.Seal(stored.ID, renewed)
	}
	releaseErr := v.release(ctx, stored)
	if errors.Is(releaseErr, store.ErrNotFound) {
		// It was deleted meanwhile. Whoever disconnected could not revoke the tokens that have only now come.
		isConnection := stored.WorkspaceID != ""
		if isConnection && refreshErr == nil {
			return oauth2.Token{}, errors.Join(oauthclient.ErrAuthorizationEnded, v.Revoke(ctx, stored))
		}
		return oauth2.Token{}, oauthclient.ErrAuthorizationEnded
	}
	return renewed.Token, errors.Join(refreshErr, releaseErr)
}

// lease takes the sole right to renew the authorization, or returns errLeased.
func (v *Vault) lease(ctx context.Context, stored store.Authorization) error {
	now := time.Now()
	if stored.LeasedUntil.After(now) {
		return errLeased
	}
	return v.options.Store.WriteQuietly(ctx, func(tx store.Tx) error {
		leased, err := tx.LeaseAuthorization(ctx, stored, now, now.Add(leaseLife))
		if err != nil {
			return err
		}
		if !leased {
			return errLeased
		}
		return nil
	})
}

// release stores the authorization and ends the lease. It tries for a while: the old refresh token is spent, so a
// short outage of the database must not lose the new one.
func (v *Vault) release(ctx context.Context, stored store.Authorization) error {
	giveUp := time.Now().Add(releasePatience)
	for {
		err := v.options.Store.WriteQuietly(ctx, func(tx store.Tx) error {
			return tx.ReleaseAuthorization(ctx, stored.ID, stored.Sealed)
		})
		settled := err == nil || errors.Is(err, store.ErrNotFound)
		if settled || time.Now().After(giveUp) {
			return err
		}
		backoff.Pause(ctx, releasePause)
	}
}
