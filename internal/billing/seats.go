package billing

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Seat is one person's part of a purchase.
type Seat struct {
	Email    string
	Purchase store.Purchase
	// IsBuyers is set for the seat that the buyer holds, and cannot give away.
	IsBuyers bool
	Since    time.Time
}

// Seating is how a buyer's seats are used.
type Seating struct {
	Seats []Seat
	// Quantity counts the seats of their live purchases, and Free those of them that nobody holds.
	Quantity, Free int64
}

// seated is a purchase with the seats that are given out of it.
type seated struct {
	store.Purchase
	given []store.HeldSource
}

func (p seated) free() int64 { return max(0, min(p.Quantity, MaxSeats)-1-int64(len(p.given))) }

// firstFreeSlot gives a new holder the number, and so the month's use, of a seat that was taken back.
func (p seated) firstFreeSlot() int64 {
	slot := int64(1)
	for slices.ContainsFunc(p.given, func(held store.HeldSource) bool { return held.Slot == slot }) {
		slot++
	}
	return slot
}

func (p seated) isHeldBy(email string) bool {
	return slices.ContainsFunc(p.given, func(held store.HeldSource) bool { return held.Email == email })
}

// seatedOf lists the caller's purchases that are live or may recover, oldest first.
func (s *Service) seatedOf(ctx context.Context, db store.Reader, by auth.Caller) (all []seated, _ error) {
	email, err := emailOf(by)
	if err != nil {
		return nil, err
	}
	purchases, err := db.PurchasesOf(ctx, email)
	if err != nil {
		return nil, err
	}
	for _, p := range purchases {
		if !p.IsLive(s.now()) && !p.Charging {
			continue
		}
		given, err := db.BoughtSeats(ctx, p.ID)
		if err != nil {
			return nil, err
		}
		all = append(all, seated{Purchase: p.Purchase, given: given})
	}
	return all, nil
}

// Seats says who holds the caller's seats.
func (s *Service) Seats(ctx context.Context, by auth.Caller) (Seating, error) {
	purchases, err := s.seatedOf(ctx, s.store.Reader, by)
	var seating Seating
	for _, p := range purchases {
		if p.IsLive(s.now()) {
			seating.Quantity += p.Quantity
			seating.Free += p.free()
			seating.Seats = append(seating.Seats, Seat{
				Email:    by.Person.Email,
				Purchase: p.Purchase,
				IsBuyers: true,
				Since:    p.StartedAt,
			})
		}
		for _, held := range p.given {
			seating.Seats = append(seating.Seats, Seat{Email: held.Email, Purchase: p.Purchase, Since: held.CreatedAt})
		}
	}
	return seating, err
}

// GiveSeat gives a person a seat of the caller's oldest purchase that has one free, or of the one with this id.
func (s *Service) GiveSeat(ctx context.Context, by auth.Caller, typed, purchaseID string) (given Seat, _ error) {
	email, err := emailaddr.Parse(typed)
	if err != nil {
		return given, err
	}
	err = s.Audit.Change(ctx, by, "billing_seat.give", func(tx store.Tx) (audit.Subject, error) {
		p, err := s.purchaseFor(ctx, tx, by, email, purchaseID)
		if err != nil {
			return audit.Subject{}, err
		}
		given = Seat{Email: email, Purchase: p.Purchase, Since: s.now()}
		// The buyer's audit log must not show them the other person's license, so they are not the actor of this.
		err = s.Licenses.Revise(ctx, tx, bySeats, email, func(h *licenseserver.Holding) error {
			h.Remove(store.SourceSeat, p.ID) // One that they held before would make this seem an old seat.
			s.follow(h, p.Purchase, store.SourceSeat, p.firstFreeSlot())
			return nil
		})
		return audit.Subject{TargetID: p.ID, Detail: email}, err
	})
	return given, err
}

var bySeats = audit.System("seats")

func (s *Service) purchaseFor(ctx context.Context, tx store.Tx, by auth.Caller, email, id string) (seated, error) {
	purchases, err := s.seatedOf(ctx, tx.Reader, by)
	if err != nil {
		return seated{}, err
	}
	if err := s.Licenses.RequireUnsuspended(ctx, tx.Reader, by.Person.Email); err != nil {
		return seated{}, err
	}
	purchases = slices.DeleteFunc(purchases, func(p seated) bool { return !p.IsLive(s.now()) || cmp.Or(id, p.ID) != p.ID })
	withRoom := slices.IndexFunc(purchases, func(p seated) bool { return p.free() > 0 })
	switch {
	case len(purchases) == 0:
		return seated{}, fault.New(fault.Forbidden, "You have no purchase to give seats of")
	case email == by.Person.Email:
		return seated{}, fault.New(fault.Conflict, "You hold one of the seats already")
	case slices.ContainsFunc(purchases, func(p seated) bool { return p.isHeldBy(email) }):
		return seated{}, fault.New(fault.Conflict, "%s has a seat already", email)
	case withRoom < 0:
		return seated{}, fault.New(fault.Conflict, "All of your seats are taken. Take one back, or buy more")
	}

	chosen := purchases[withRoom]
	for _, person := range []string{by.Person.Email, email} {
		revoked, err := tx.RevokedPurchases(ctx, person)
		if err != nil {
			return seated{}, err
		}
		if slices.Contains(revoked, chosen.ID) {
			return seated{}, fault.New(fault.Forbidden, "This purchase gives %s nothing: "+
				"their license was revoked, or they have given up their seat", person)
		}
	}
	return chosen, nil
}

// TakeSeat takes the caller's seats back from a person, at once. With their own email, they give up the seats that
// others have given them.
func (s *Service) TakeSeat(ctx context.Context, by auth.Caller, typed string) error {
	email, err := emailaddr.Parse(typed)
	if err != nil {
		return err
	}
	if email == by.Person.Email {
		return s.giveUpSeats(ctx, by)
	}
	return s.Audit.Change(ctx, by, "billing_seat.remove", func(tx store.Tx) (audit.Subject, error) {
		purchases, err := s.seatedOf(ctx, tx.Reader, by)
		if err != nil {
			return audit.Subject{}, err
		}
		purchases = slices.DeleteFunc(purchases, func(p seated) bool { return !p.isHeldBy(email) })
		if len(purchases) == 0 {
			return audit.Subject{}, fault.New(fault.NotFound, "%s has none of your seats", email)
		}
		err = s.Licenses.Revise(ctx, tx, bySeats, email, func(h *licenseserver.Holding) error {
			for _, p := range purchases {
				h.Withdraw(store.SourceSeat, p.ID, "The buyer has taken the seat back.")
			}
			return nil
		})
		return audit.Subject{TargetID: purchases[0].ID, Detail: email}, err
	})
}

// giveUpSeats is for good, since a stranger could otherwise keep a person on a seat whose calls are used up.
func (s *Service) giveUpSeats(ctx context.Context, by auth.Caller) error {
	email := by.Person.Email
	return s.Audit.Change(ctx, by, "billing_seat.remove", func(tx store.Tx) (audit.Subject, error) {
		return audit.Subject{Detail: email}, s.Licenses.Revise(ctx, tx, bySeats, email, func(h *licenseserver.Holding) error {
			seats := slices.DeleteFunc(h.Sources(), func(source store.Source) bool { return source.Slot == 0 })
			if len(seats) == 0 {
				return fault.New(fault.Conflict, "Nobody has given you a seat, and a buyer's own seat cannot be taken back")
			}
			for _, seat := range seats {
				h.Withdraw(store.SourceSeat, seat.Ref, "Its holder has given the seat up.")
				if err := tx.RevokePurchase(ctx, email, seat.Ref); err != nil {
					return err
				}
			}
			return nil
		})
	})
}
