package certificates

import (
	"context"
	"errors"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// attemptTimeout bounds one attempt at the authority. A claim outlasts it, by more than replicas' clocks differ.
	attemptTimeout = 3 * time.Minute
	claimLifetime  = attemptTimeout + time.Minute
	// writeTimeout bounds a write that is made even while the server stops.
	writeTimeout = 10 * time.Second

	// The pause after a failure doubles from the first to the longest, since authorities limit failed challenges.
	firstPause   = time.Minute
	longestPause = time.Hour
)

var errClaimLost = errors.New("another replica has taken over the order")

// claim takes the order for this replica, if it is due and nobody holds it.
func (k *Keeper) claim(ctx context.Context) (order store.CertificateOrder, claimed bool, err error) {
	// Nearly always nothing is due, and to find that out needs no turn to write.
	order, err = k.options.Store.CertificateOrder(ctx, k.id)
	if err != nil {
		return order, false, err
	}
	isStarting := !k.hasLooked
	k.hasLooked = true
	if !k.isOpen(order, isStarting) {
		return order, false, nil
	}

	err = k.write(ctx, func(ctx context.Context, tx store.Tx) error {
		order, err = tx.CertificateOrder(ctx, k.id)
		if err != nil || !k.isOpen(order, isStarting) {
			return err
		}
		claimed = true
		order.Holder = store.NewID()
		order.HeldUntil = k.options.Now().Add(claimLifetime)
		return tx.PutCertificateOrder(ctx, order)
	})
	return order, claimed, err
}

// isOpen reports whether the order is there to be claimed.
func (k *Keeper) isOpen(order store.CertificateOrder, isStarting bool) bool {
	now := k.options.Now()
	// On SQLite, a claim can only be that of a process that was killed.
	if k.options.Store.Shared() && now.Before(order.HeldUntil) {
		return false
	}
	// Whoever has mended the cause of a failure restarts the server, and should not have to wait.
	if isStarting && order.Failures > 0 {
		return true
	}
	return !now.Before(order.DueAt)
}

// succeed ends a claim, and says when the order is due again.
func (k *Keeper) succeed(ctx context.Context, order store.CertificateOrder, next time.Time) error {
	order.DueAt = next
	order.Failures = 0
	order.Error = ""
	return k.release(ctx, order)
}

// fail ends a claim, and says why there is no new certificate.
func (k *Keeper) fail(ctx context.Context, order store.CertificateOrder, cause error) error {
	order.Failures++
	order.Error = explain(cause)
	order.DueAt = k.options.Now().Add(pauseAfter(order.Failures))
	log := k.log.With("error", order.Error, "next_try", order.DueAt)
	if current := k.current.Load(); current != nil {
		log.Error("the certificate was not renewed; the old one stays in use", "expires", current.Leaf.NotAfter)
	} else {
		log.Error("there is no certificate yet, so clients cannot connect")
	}
	return k.release(ctx, order)
}

func pauseAfter(failures int64) time.Duration {
	pause := firstPause
	for ; failures > 1 && pause < longestPause; failures-- {
		pause *= 2
	}
	return min(pause, longestPause)
}

// release stores the order with no holder and no challenge.
func (k *Keeper) release(ctx context.Context, order store.CertificateOrder) error {
	holder := order.Holder
	order.Holder = ""
	order.HeldUntil = time.Time{}
	order.KeyAuthorization = ""
	return k.putHeld(ctx, holder, order)
}

// putHeld stores the order, if holder still holds it.
func (k *Keeper) putHeld(ctx context.Context, holder string, order store.CertificateOrder) error {
	return k.write(ctx, func(ctx context.Context, tx store.Tx) error {
		stored, err := tx.CertificateOrder(ctx, k.id)
		if err != nil {
			return err
		}
		if stored.Holder != holder {
			return errClaimLost
		}
		return tx.PutCertificateOrder(ctx, order)
	})
}

// write makes a change even if ctx has ended, so that a stop neither strands a claim nor loses a certificate.
func (k *Keeper) write(ctx context.Context, change func(context.Context, store.Tx) error) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), writeTimeout)
	defer cancel()
	return k.options.Store.WriteQuietly(ctx, func(tx store.Tx) error { return change(ctx, tx) })
}
