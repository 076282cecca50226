package certificates

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	"github.com/mholt/acmez/v3/acme"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// adviceInterval is how often the authority is asked when to renew. It moves that time forward before it revokes.
const adviceInterval = 6 * time.Hour

// attempt does what is due under a claim, and returns when the next thing is.
func (k *Keeper) attempt(ctx context.Context, order store.CertificateOrder) (next time.Time, _ error) {
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	defer k.authority.hangUp()

	// The last holder may have stored a certificate since this replica looked.
	stored, err := k.load(ctx)
	if err != nil {
		return time.Time{}, err
	}
	if k.options.Now().Before(stored.RenewAt) {
		stored, err = k.followAdvice(ctx, stored)
		if err != nil {
			return time.Time{}, err
		}
	}
	if !k.options.Now().Before(stored.RenewAt) {
		stored, err = k.obtain(ctx, order)
		if err != nil {
			return time.Time{}, err
		}
	}
	now := k.options.Now()
	wait := min(stored.RenewAt.Sub(now), adviceInterval)
	return now.Add(max(wait, firstPause)), nil
}

// followAdvice moves the renewal to the time that the authority suggests (RFC 9773), if it suggests one.
func (k *Keeper) followAdvice(ctx context.Context, stored store.Certificate) (store.Certificate, error) {
	leaf := k.current.Load().Leaf
	suggested, err := k.authority.renewalTime(ctx, leaf)
	if err != nil {
		if !errors.Is(err, acme.ErrUnsupported) && ctx.Err() == nil {
			k.log.Warn("the authority did not say when to renew the certificate", "error", err, "renews", stored.RenewAt)
		}
		return stored, nil
	}
	// Whatever the advice, there must be time left to try again.
	stored.RenewAt = whenLeft(leaf, 10)
	if suggested.Before(stored.RenewAt) {
		stored.RenewAt = suggested
	}
	return stored, k.put(ctx, stored)
}

// whenLeft returns when one of so many equal parts of a certificate's lifetime is left.
func whenLeft(leaf *x509.Certificate, parts int64) time.Time {
	lifetime := leaf.NotAfter.Sub(leaf.NotBefore)
	return leaf.NotAfter.Add(-lifetime / time.Duration(parts))
}

// obtain gets a new certificate, stores it, and puts it in force.
func (k *Keeper) obtain(ctx context.Context, order store.CertificateOrder) (store.Certificate, error) {
	accountKey, err := k.accountKey(ctx)
	if err != nil {
		return store.Certificate{}, fmt.Errorf("the account's key: %w", err)
	}
	wanted := request{accountKey: accountKey, solver: solver{keeper: k, order: order}}
	// An authority may refuse to replace a certificate that it has forgotten, so only the first attempt names one.
	if current := k.current.Load(); current != nil && order.Failures == 0 {
		wanted.replaces = current.Leaf
	}
	k.log.Info("ordering a certificate", "directory", k.options.Settings.TLS.ACME.Directory)
	chain, key, err := k.authority.issue(ctx, wanted)
	if err != nil {
		return store.Certificate{}, err
	}

	fresh := store.Certificate{ID: k.id, Chain: string(chain), Sealed: k.box().Seal(key, k.id)}
	certificate, err := k.unseal(fresh)
	if err != nil {
		return store.Certificate{}, fmt.Errorf("the authority's certificate is of no use: %w", err)
	}
	fresh.RenewAt = whenLeft(certificate.Leaf, 3)
	// Authorities give few certificates for one name in a week, so this one is worth waiting for the store.
	backoff.Repeat(ctx, func() (again bool) {
		err = k.put(ctx, fresh)
		return err != nil
	})
	if err != nil {
		return store.Certificate{}, fmt.Errorf("store the certificate: %w", err)
	}
	k.current.Store(&certificate)
	k.log.Info("got a certificate", "expires", certificate.Leaf.NotAfter, "renews", fresh.RenewAt)
	return fresh, nil
}

func (k *Keeper) put(ctx context.Context, certificate store.Certificate) error {
	return k.write(ctx, func(ctx context.Context, tx store.Tx) error { return tx.PutCertificate(ctx, certificate) })
}
