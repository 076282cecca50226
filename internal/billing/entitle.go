package billing

import (
	"context"
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// entitle works a person's license out from all their purchases, and the licenses of those who hold their seats.
// It depends only on what is stored, so doing it twice changes nothing. With quiet, the person gets no mail.
func (s *Service) entitle(ctx context.Context, tx store.Tx, by auth.Caller, email string, quiet bool) error {
	owned, err := tx.PurchasesOf(ctx, email)
	if err != nil {
		return err
	}
	purchases := stack(owned)
	if err := tx.PutPurchases(ctx, purchases...); err != nil {
		return err
	}

	err = s.Licenses.Revise(ctx, tx, by, email, func(h *licenseserver.Holding) error {
		h.Quiet = quiet
		withdrawMoved(h, purchases)
		for i, p := range purchases {
			if !owned[i].Revoked {
				s.follow(h, p, kindOf(p), 0)
			}
		}
		withdrawOwnSeats(h, purchases)
		return nil
	})
	if err != nil {
		return err
	}
	for _, p := range purchases {
		if err := s.entitleSeats(ctx, tx, by, p); err != nil {
			return err
		}
	}
	return nil
}

// stack gives each one-time purchase its end. One that is bought while another of its plan lasts begins after that.
// Purchases of several seats run side by side, since the second may be for other people.
func stack(oldestFirst []store.OwnedPurchase) []store.Purchase {
	purchases := make([]store.Purchase, len(oldestFirst))
	paidUntil := map[string]time.Time{}
	for i, owned := range oldestFirst {
		p := owned.Purchase
		if !p.Subscription && p.State == store.PurchaseActive && p.Days > 0 {
			start := p.StartedAt
			if p.Quantity == 1 && paidUntil[p.Plan].After(start) {
				start = paidUntil[p.Plan]
			}
			p.EndsAt = licenseserver.AddDays(start, p.Days)
			if p.Quantity == 1 && !owned.Revoked {
				paidUntil[p.Plan] = p.EndsAt
			}
		}
		purchases[i] = p
	}
	return purchases
}

func kindOf(p store.Purchase) store.SourceKind {
	if p.Subscription {
		return store.SourceSubscription
	}
	return store.SourcePurchase
}

func withdrawMoved(h *licenseserver.Holding, purchases []store.Purchase) {
	for _, source := range h.Sources() {
		if source.Kind.IsBought() && source.Kind != store.SourceSeat && !isAmong(purchases, source.Ref) {
			h.Withdraw(source.Kind, source.Ref, "The purchase was moved to another address.")
		}
	}
}

// withdrawOwnSeats frees the seat that a person held of a purchase before it was moved to them.
func withdrawOwnSeats(h *licenseserver.Holding, purchases []store.Purchase) {
	for _, source := range h.Sources() {
		if source.Slot > 0 && isAmong(purchases, source.Ref) {
			h.Withdraw(store.SourceSeat, source.Ref, "The purchase is their own now.")
		}
	}
}

func isAmong(purchases []store.Purchase, id string) bool {
	return slices.ContainsFunc(purchases, func(p store.Purchase) bool { return p.ID == id })
}

// follow gives a source the plan and the end of its purchase.
func (s *Service) follow(h *licenseserver.Holding, p store.Purchase, kind store.SourceKind, slot int64) {
	wasPaid := p.State == store.PurchaseActive || p.State == store.PurchaseEnded
	if wasPaid && p.Plan != "" {
		h.Put(store.Source{
			Kind:   kind,
			Ref:    p.ID,
			Terms:  store.Terms{Plan: p.Plan},
			EndsAt: p.EndsAt,
			Renews: p.Renews,
			Why:    p.Why,
			Slot:   slot,
		})
		return
	}
	// A source that it has given ends, and stays, so that seats come back to their holders once the fault is mended.
	for _, source := range h.Sources() {
		if source.Kind != kind || source.Ref != p.ID {
			continue
		}
		source.EndsAt = licenseserver.Ended(source.EndsAt, s.now())
		source.Renews = false
		source.Why = p.Why
		if p.Plan == "" {
			source.Why = "The price of the purchase is no plan's."
		}
		h.Put(source)
	}
}

// entitleSeats ends the newest seats if there are too many. The buyer holds one of the quantity.
func (s *Service) entitleSeats(ctx context.Context, tx store.Tx, by auth.Caller, p store.Purchase) error {
	seats, err := tx.BoughtSeats(ctx, p.ID)
	if err != nil {
		return err
	}
	for i, seat := range seats {
		err := s.Licenses.Revise(ctx, tx, by, seat.Email, func(h *licenseserver.Holding) error {
			if int64(i) < p.Quantity-1 {
				s.follow(h, p, store.SourceSeat, seat.Slot)
			} else {
				h.Withdraw(store.SourceSeat, p.ID, "The purchase has fewer seats now.")
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
