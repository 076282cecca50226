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

// Seats lists who sits in a domain's license, and returns the license too.
func (s *Server) Seats(ctx context.Context, by auth.Caller, ref string, page store.Page) ([]store.Seat, store.CountedLicense, error) {
	found, err := s.Get(ctx, by, ref)
	if err != nil {
		return nil, found, err
	}
	seats, err := s.Store.Seats(ctx, found.ID, page)
	return seats, found, err
}

// FreeSeat takes a seat, named by its id or email, from its holder. Their tokens and keys stop at once.
func (s *Server) FreeSeat(ctx context.Context, by auth.Caller, ref, seatRef string) error {
	return s.change(ctx, by, ref, "seat.free", func(tx store.Tx, found store.CountedLicense) (string, error) {
		seat, err := tx.Seat(ctx, emailaddr.Normalize(seatRef))
		if errors.Is(err, store.ErrNotFound) || err == nil && seat.LicenseID != found.ID {
			err = fault.New(fault.NotFound, "Seat not found")
		}
		if err != nil {
			return "", err
		}
		return seat.Email, tx.DeleteSeat(ctx, seat.ID)
	})
}

// Unbind lets the next sign-in with an email take over its account, license and seat. ref is that email, or its license's id.
// Accounts are bound here whichever server keeps the licenses, so this always works.
func (s *Server) Unbind(ctx context.Context, by auth.Caller, ref string) error {
	if err := requireAdmin(by); err != nil {
		return err
	}
	// A refusal that is still in memory would come back after the one below is deleted.
	if err := s.refusals.Save(ctx); err != nil {
		return err
	}
	return s.Change(ctx, by, "license.unbind", func(tx store.Tx) (audit.Subject, error) {
		subject := audit.Subject{Detail: emailaddr.Normalize(ref)}
		if found, err := find(ctx, tx.Reader, ref); err == nil && found.Domain != "" {
			return subject, fault.New(fault.Invalid, "A domain's license is bound seat by seat. Unbind the person's email")
		} else if err == nil {
			subject = audit.Subject{TargetID: found.ID, Detail: found.Email}
		}
		known, err := tx.Unbind(ctx, subject.Detail)
		if err == nil && !known {
			err = fault.New(fault.NotFound, "No license, seat or account goes by that name")
		}
		if err != nil {
			return subject, err
		}
		return subject, tx.DeleteRefusal(ctx, subject.Detail)
	})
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
