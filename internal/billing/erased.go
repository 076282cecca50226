package billing

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/billing/stripe"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Stripe goes on listing what an erased person once bought. This file keeps that from being stored again.

// leaveOutErased returns a reading without the purchases of a person who was erased, and reports whether the buyer
// was theirs. What is stored, or is being charged for, is wanted whenever it began.
func (s *Service) leaveOutErased(
	ctx context.Context, tx store.Tx, buyer store.Buyer, stored []store.OwnedPurchase, reading stripe.Reading,
) (_ stripe.Reading, wasErased bool, _ error) {
	erasures, err := s.Licenses.Erasures(ctx, tx.Reader)
	if err != nil {
		return reading, false, err
	}
	email := cmp.Or(buyer.Email, emailaddr.Normalize(reading.Email))
	erasedAt, err := erasures.At(ctx, tx.Reader, buyer.ID, email)
	if err != nil || erasedAt.IsZero() {
		return reading, false, err
	}
	var kept []stripe.Purchase
	for _, p := range reading.Purchases {
		// Stripe's times are in seconds, so only its id tells of a purchase from the erasure's own second.
		ownErasure, err := erasures.At(ctx, tx.Reader, p.ID)
		if err != nil {
			return reading, false, err
		}
		isOld := !ownErasure.IsZero() || p.StartedAt.Unix() < erasedAt.Unix()
		isStored := slices.ContainsFunc(stored, func(known store.OwnedPurchase) bool { return known.ID == p.ID })
		if !isOld || isStored || p.Charging {
			kept = append(kept, p)
		}
	}
	reading.Purchases = kept
	return reading, true, nil
}

// stateName names how a buyer stands at Stripe.
func stateName(buyerID, fingerprint string) string { return buyerID + " " + fingerprint }

// forgetBuyer removes the row that a hint has made for an erased buyer, and spares sweeps the same read.
func (s *Service) forgetBuyer(ctx context.Context, tx store.Tx, buyer store.Buyer, reading stripe.Reading) error {
	erasures, err := s.Licenses.Erasures(ctx, tx.Reader)
	if err != nil {
		return err
	}
	// An earlier time than any erasure's, so that this does not count as a new one.
	longAgo := time.Unix(1, 0)
	if err := erasures.Add(ctx, tx, longAgo, stateName(buyer.ID, reading.Fingerprint)); err != nil {
		return err
	}
	return tx.DeleteBuyer(ctx, buyer.ID)
}

// passOverErased takes those out of a sweep's findings who were erased, and have not changed since they were read.
func (s *Service) passOverErased(ctx context.Context, fingerprints map[store.BuyerRef]string) error {
	erasures, err := s.Licenses.Erasures(ctx, s.store.Reader)
	if err != nil {
		return err
	}
	for buyer, fingerprint := range fingerprints {
		at, err := erasures.At(ctx, s.store.Reader, stateName(buyer.ID, fingerprint))
		if err != nil {
			return err
		}
		if !at.IsZero() {
			delete(fingerprints, buyer)
		}
	}
	return nil
}
