package billing

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/billing/stripe"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
)

// newsFor is how old a purchase may be when it is first seen, and its buyer still be mailed. So a first sweep does not
// mail everyone who ever subscribed.
const newsFor = 3 * 24 * time.Hour

// apply stores a reading, with all that follows from it, unless a later one is stored already.
func (s *Service) apply(
	ctx context.Context, tx store.Tx, begun store.Buyer, reading stripe.Reading, plans *plan.Table,
) error {
	buyer, err := tx.Buyer(ctx, begun.ID)
	wasRemoved := errors.Is(err, store.ErrNotFound) || (err == nil && buyer.Version < begun.Version)
	switch {
	case wasRemoved:
		return nil // Their person was erased during the read.
	case err != nil:
		return err
	case buyer.Applied >= begun.Version:
		return tx.UpdateBuyer(ctx, buyer)
	}

	stored, err := tx.PurchasesOfBuyer(ctx, buyer.ID)
	if err != nil {
		return err
	}
	reading, wasErased, err := s.leaveOutErased(ctx, tx, buyer, stored, reading)
	if err != nil {
		return err
	}
	s.noteRead(&buyer, begun, reading, plans)
	isOfNoUse := buyer.Email == "" && buyer.DueAt.IsZero() && len(stored)+len(reading.Purchases) == 0
	if wasErased && isOfNoUse {
		return s.forgetBuyer(ctx, tx, buyer, reading)
	}
	if err := tx.UpdateBuyer(ctx, buyer); err != nil {
		return err
	}
	return s.storePurchases(ctx, tx, buyer, stored, reading, plans)
}

func (s *Service) storePurchases(
	ctx context.Context, tx store.Tx, buyer store.Buyer, stored []store.OwnedPurchase, reading stripe.Reading,
	plans *plan.Table,
) error {
	purchases, isNews := s.merge(buyer, stored, reading, plans)
	if err := tx.PutPurchases(ctx, purchases...); err != nil || buyer.Email == "" {
		return err
	}
	if err := revokeLatecomers(ctx, tx, buyer.Email, purchases, stored); err != nil {
		return err
	}
	return s.entitle(ctx, tx, byStripe, buyer.Email, !isNews)
}

// revokeLatecomers applies a revocation to the purchases that were made before it, and are only now being read.
func revokeLatecomers(
	ctx context.Context, tx store.Tx, email string, purchases []store.Purchase, known []store.OwnedPurchase,
) error {
	revokedAt, err := tx.RevokedAt(ctx, email)
	if err != nil {
		return err
	}
	for _, p := range purchases {
		isKnown := slices.ContainsFunc(known, func(k store.OwnedPurchase) bool { return k.ID == p.ID })
		if isKnown || p.StartedAt.Unix() >= revokedAt.Unix() {
			continue
		}
		if err := tx.RevokePurchase(ctx, email, p.ID); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) noteRead(buyer *store.Buyer, begun store.Buyer, reading stripe.Reading, plans *plan.Table) {
	buyer.Applied = begun.Version
	buyer.Failures = 0
	buyer.Gone = reading.Gone
	// A hint that has come since the read began needs a read of its own.
	if buyer.Hinted < begun.Version {
		buyer.DueAt = time.Time{}
		buyer.Urgent = false
	}
	// A buyer can change their email at Stripe to anyone's, so it counts only once.
	if buyer.Email == "" && len(reading.Purchases) > 0 {
		buyer.Email, _ = emailaddr.Parse(reading.Email) // What is no address leaves it empty.
	}
	switch {
	case reading.Sealed:
		buyer.Seen = seenForGood
	case buyer.Email == "" && !reading.Gone:
		buyer.Seen = "" // Each sweep looks again, for an email.
	default:
		buyer.Seen = s.seen(reading.Fingerprint, plans)
	}
}

// merge returns a buyer's purchases as they are to be stored, and whether any is news to the buyer.
func (s *Service) merge(
	buyer store.Buyer, stored []store.OwnedPurchase, reading stripe.Reading, plans *plan.Table,
) (merged []store.Purchase, isNews bool) {
	now := s.now()
	earlier := map[string]store.Purchase{}
	for _, p := range stored {
		earlier[p.ID] = p.Purchase
	}
	for _, found := range reading.Purchases {
		before, isKnown := earlier[found.ID]
		delete(earlier, found.ID)
		sale, _ := plans.SaleOf(found.Price)
		p := found.Purchase
		p.BuyerID = buyer.ID
		p.Plan = sale.Plan
		p.Days = sale.Days
		if isKnown && p.Plan == before.Plan {
			p.Days = before.Days // What has been sold stays as it was sold.
		}
		if found.Unclear && isKnown {
			p.State = before.State
			p.EndsAt = before.EndsAt
		}
		merged = append(merged, withEnd(p, before, now))

		isFresh := !isKnown && now.Sub(p.StartedAt) < newsFor
		isNews = isNews || isFresh || before.State == store.PurchasePending
		s.warnOf(buyer, p, found.Unclear)
	}

	for _, before := range earlier {
		// Deleting a customer cancels their subscriptions, and takes back nothing that was paid.
		if reading.Sealed && !before.Subscription {
			continue
		}
		p := before
		p.Standing = store.Standing{State: store.PurchaseEnded, Why: "Stripe no longer has the purchase."}
		merged = append(merged, withEnd(p, before, now))
	}
	return merged, isNews
}

// withEnd gives a purchase that was cut short an end that has passed, and that stays the same from read to read.
func withEnd(p, before store.Purchase, now time.Time) store.Purchase {
	hasRunOut := !before.EndsAt.IsZero() && before.EndsAt.Before(now)
	switch {
	case p.State != store.PurchaseEnded:
	case before.State == store.PurchaseEnded, hasRunOut:
		p.EndsAt = before.EndsAt
	default:
		p.EndsAt = licenseserver.Ended(p.EndsAt, now)
	}
	return p
}

func (s *Service) warnOf(buyer store.Buyer, p store.Purchase, isUnclear bool) {
	switch {
	case isUnclear:
		s.Log.Warn("a purchase is not understood", "purchase", p.ID, "why", p.Why)
	case p.State != store.PurchaseActive:
	case p.Plan == "":
		s.Log.Warn("a purchase grants nothing, since its price is no plan's", "purchase", p.ID, "price", p.Price)
	case buyer.Email == "":
		s.Log.Warn("a purchase goes to nobody, since Stripe has no email for it", "purchase", p.ID)
	}
}
