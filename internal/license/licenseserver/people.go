package licenseserver

import (
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Seats lists the taken seats of a domain's license, and returns the license too.
func (s *Server) Seats(
	ctx context.Context, by auth.Caller, ref string, page store.Page,
) ([]store.Seat, store.CountedLicense, error) {
	found, err := s.Get(ctx, by, ref)
	if err != nil {
		return nil, found, err
	}
	seats, err := s.Store.Seats(ctx, found.ID, page)
	return seats, found, err
}

// FreeSeat takes a seat, named by its id or email, from the person in it. Their tokens and API keys stop at once.
// The built-in issuer signs them out, so that no client of theirs takes the seat back.
func (s *Server) FreeSeat(ctx context.Context, by auth.Caller, ref, seatRef string) error {
	return s.change(ctx, by, ref, "seat.free", func(tx store.Tx, found store.CountedLicense) (string, error) {
		seat, err := tx.Seat(ctx, emailaddr.Normalize(seatRef))
		inOtherLicense := err == nil && seat.LicenseID != found.ID
		if errors.Is(err, store.ErrNotFound) || inOtherLicense {
			return "", fault.New(fault.NotFound, "Seat not found")
		}
		if err != nil {
			return "", err
		}
		if err := tx.SignOut(ctx, seat.Email); err != nil {
			return "", err
		}
		return seat.Email, tx.DeleteSeat(ctx, seat.ID)
	})
}

// Unbind lets the next sign-in with an email take over its account, license and seat. ref is that email, or its
// license's id. Accounts are bound here whichever server keeps the licenses, so this works with license.url too.
func (s *Server) Unbind(ctx context.Context, by auth.Caller, ref string) error {
	if err := requireAdmin(by); err != nil {
		return err
	}
	// A refusal that is still in memory would come back after the one below is deleted.
	if err := s.refusals.Save(ctx); err != nil {
		return err
	}
	return s.Change(ctx, by, "license.unbind", func(tx store.Tx) (audit.Subject, error) {
		email, licenseID, err := whomToUnbind(ctx, tx, ref)
		if err != nil {
			return audit.Subject{}, err
		}
		known, err := tx.Unbind(ctx, email)
		if err != nil {
			return audit.Subject{}, err
		}
		if !known {
			return audit.Subject{}, fault.New(fault.NotFound, "No license, seat or account goes by that name")
		}
		return audit.Subject{TargetID: licenseID, Detail: email}, tx.DeleteRefusal(ctx, email)
	})
}

// whomToUnbind returns the email that ref stands for, and the id of that person's own license if they have one.
func whomToUnbind(ctx context.Context, tx store.Tx, ref string) (email, licenseID string, _ error) {
	found, err := find(ctx, tx.Reader, ref)
	if err != nil {
		// Without a license, the person may still have a seat or an account.
		return emailaddr.Normalize(ref), "", nil
	}
	if found.Domain != "" {
		return "", "", invalid("A domain's license is bound seat by seat. Unbind the person's email")
	}
	return found.Email, found.ID, nil
}

// Refusals lists who was turned away lately and has not been given a license since, newest first.
func (s *Server) Refusals(ctx context.Context, by auth.Caller, page store.Page) ([]store.OpenRefusal, error) {
	if err := requireAdmin(by); err != nil {
		return nil, err
	}
	if err := s.refusals.Save(ctx); err != nil {
		return nil, err
	}
	return s.Store.OpenRefusals(ctx, s.Now(), page)
}
