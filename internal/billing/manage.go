package billing

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

var errAdminsOnly = fault.New(fault.Forbidden, "Only an administrator can manage purchases")

// Purchases lists everyone's, newest first.
func (s *Service) Purchases(
	ctx context.Context, by auth.Caller, filter store.PurchaseFilter, page store.Page,
) ([]store.OwnedPurchase, error) {
	if !by.Admin {
		return nil, errAdminsOnly
	}
	filter.Text = emailaddr.Normalize(filter.Text)
	return s.store.SearchPurchases(ctx, filter, page)
}

// Trouble says what an administrator should know of a purchase, or is empty.
func Trouble(p store.OwnedPurchase) string {
	switch {
	case p.State != store.PurchaseActive:
		return ""
	case p.Plan == "":
		return fmt.Sprintf("It grants nothing, since no plan lists its price %s", p.Price)
	case p.Email == "":
		return "It goes to nobody, since Stripe has no email for it. Move it to one"
	case p.Doubled:
		return "Its buyer pays for another subscription too"
	}
	return ""
}

// Move binds a Stripe customer to another address, with all that they have bought. ref is their id, or a purchase's.
func (s *Service) Move(ctx context.Context, by auth.Caller, ref, typed string) error {
	if !by.Admin {
		return errAdminsOnly
	}
	email, err := emailaddr.Parse(typed)
	if err != nil {
		return err
	}
	return s.Audit.Change(ctx, by, "purchase.move", func(tx store.Tx) (audit.Subject, error) {
		p, err := tx.Purchase(ctx, ref)
		if errors.Is(err, store.ErrNotFound) {
			return audit.Subject{}, fault.New(fault.NotFound, "Purchase not found")
		}
		if err != nil {
			return audit.Subject{}, err
		}
		subject := audit.Subject{TargetID: p.BuyerID, Detail: email + "; was " + cmp.Or(p.Email, "nobody")}
		return subject, s.move(ctx, tx, by, p.BuyerID, email)
	})
}

func (s *Service) move(ctx context.Context, tx store.Tx, by auth.Caller, buyerID, email string) error {
	buyer, err := tx.Buyer(ctx, buyerID)
	if err != nil {
		return err
	}
	former := buyer.Email
	buyer.Email = email
	if err := tx.UpdateBuyer(ctx, buyer); err != nil {
		return err
	}
	// They may once have given up a seat of it. The move is an administrator's later word.
	if email != former {
		if err := tx.RestorePurchases(ctx, email, buyerID); err != nil {
			return err
		}
	}
	if err := s.entitle(ctx, tx, by, email, false); err != nil || former == "" {
		return err
	}
	return s.entitle(ctx, tx, by, former, true)
}

// Sync has everything compared with Stripe now, and not at the next interval.
func (s *Service) Sync(ctx context.Context, by auth.Caller) error {
	if !by.Admin {
		return errAdminsOnly
	}
	return s.SweepSoon(ctx)
}

// StillCharged returns a warning for each subscription that a person goes on paying for.
func (s *Service) StillCharged(ctx context.Context, email string) (warnings []string, _ error) {
	purchases, err := s.store.PurchasesOf(ctx, email)
	for _, p := range purchases {
		if p.Charging && p.Plan != "" {
			warnings = append(warnings, fmt.Sprintf("Stripe still charges %s for %s. Cancel that in Stripe", email, p.ID))
		}
	}
	return warnings, err
}
