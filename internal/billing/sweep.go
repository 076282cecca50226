package billing

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
)

const (
	sweepChore = "billing sweep"
	// seenForGood is the Seen of a buyer of whom Stripe will tell no more.
	seenForGood = "deleted"
	// hintsPerWrite lets other writers have their turn during a first sweep.
	hintsPerWrite = 1000
)

// seen also stands for the settings, so that a change of prices or of the grace has every buyer read again.
func (s *Service) seen(fingerprint string, plans *plan.Table) string {
	return auth.Hash(fmt.Sprint(fingerprint, plans.Sales(), s.Settings.Grace))
}

// SweepSoon makes a sweep due, on whichever replica looks first.
func (s *Service) SweepSoon(ctx context.Context) error {
	return s.store.WriteQuietly(ctx, func(tx store.Tx) error { return tx.PutChore(ctx, store.Chore{Name: sweepChore}) })
}

// SweepIfDue finds the buyers whose events have gone missing. It must be called every second or so.
func (s *Service) SweepIfDue(ctx context.Context) error {
	taken, isOurs, err := s.takeSweep(ctx)
	if err != nil || !isOurs {
		return err
	}
	failure := s.sweep(ctx)
	if failure == nil && taken.Failures == 0 {
		return nil
	}
	return errors.Join(failure, s.store.WriteQuietly(ctx, func(tx store.Tx) error {
		chore, err := tx.Chore(ctx, sweepChore)
		if err != nil {
			return err
		}
		chore.Failures = 0
		if failure != nil {
			chore.Failures = taken.Failures + 1
			chore.DueAt = s.now().Add(pauseAfter(chore.Failures))
		}
		return tx.PutChore(ctx, chore)
	}))
}

// takeSweep moves the next sweep on by an interval, if one is due. So no other replica makes this one.
func (s *Service) takeSweep(ctx context.Context) (chore store.Chore, isOurs bool, _ error) {
	chore, err := s.store.Chore(ctx, sweepChore)
	if err != nil || chore.DueAt.After(s.now()) {
		return chore, false, err
	}
	err = s.store.WriteQuietly(ctx, func(tx store.Tx) (err error) {
		chore, err = tx.Chore(ctx, sweepChore)
		if err != nil || chore.DueAt.After(s.now()) {
			return err
		}
		isOurs = true
		chore.DueAt = s.now().Add(s.Settings.SyncInterval)
		return tx.PutChore(ctx, chore)
	})
	return chore, isOurs, err
}

// sweep makes each buyer due whose state at Stripe is not the one that was last stored.
func (s *Service) sweep(ctx context.Context) error {
	found, failure := s.Stripe.Survey(ctx)
	known, err := s.store.BuyersWithPurchases(ctx)
	if err != nil {
		return err
	}
	plans := s.Plans()
	for _, buyer := range known {
		fingerprint, isListed := found[buyer.BuyerRef]
		switch {
		case buyer.Seen == seenForGood || buyer.Seen == s.seen(fingerprint, plans):
			delete(found, buyer.BuyerRef)
		case !isListed && failure == nil:
			found[buyer.BuyerRef] = "" // It may be of another account, or of test mode.
		}
	}
	if err := s.passOverErased(ctx, found); err != nil {
		return err
	}
	for changed := range slices.Chunk(slices.Collect(maps.Keys(found)), hintsPerWrite) {
		err := s.store.WriteQuietly(ctx, func(tx store.Tx) error { return tx.HintAt(ctx, s.now(), false, changed...) })
		if err != nil {
			return err
		}
	}
	return failure
}
