package licenseserver

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

func requireAdmin(by auth.Caller) error {
	if !by.Admin {
		return fault.New(fault.Forbidden, "Only an administrator can manage licenses")
	}
	return nil
}

// Allows reports whether the caller can manage licenses here.
func (s *Server) Allows(by auth.Caller) error {
	if err := requireAdmin(by); err != nil || !s.elsewhere {
		return err
	}
	return fault.New(fault.Conflict, "Licenses are kept by the server at license.url. Manage them there")
}

func find(ctx context.Context, db store.Reader, ref string) (store.CountedLicense, error) {
	found, err := db.License(ctx, strings.TrimPrefix(emailaddr.Normalize(ref), "@"))
	if errors.Is(err, store.ErrNotFound) {
		err = fault.New(fault.NotFound, "License not found")
		if seat, seatErr := db.Seat(ctx, emailaddr.Normalize(ref)); seatErr == nil {
			err = fault.New(fault.NotFound, "License not found: %s has a seat in the license of %s. Change that one or, to shut this person out, grant them a suspended one",
				seat.Email, emailaddr.Domain(seat.Email))
		}
	}
	return found, err
}

// change edits the license with this id, email or domain, and records what edit returns as the detail.
func (s *Server) change(ctx context.Context, by auth.Caller, ref, action string, edit func(store.Tx, store.CountedLicense) (string, error)) error {
	if err := s.Allows(by); err != nil {
		return err
	}
	return s.Change(ctx, by, action, func(tx store.Tx) (audit.Subject, error) {
		found, err := find(ctx, tx.Reader, ref)
		if err != nil {
			return audit.Subject{}, err
		}
		// The edit may take the license from an owner, whose workspaces must then get no more than it gave.
		if err := tx.NoteTermsOfOwners(ctx, found.License, s.Now()); err != nil {
			return audit.Subject{}, err
		}
		detail, err := edit(tx, found)
		return audit.Subject{TargetID: found.ID, Detail: detail}, err
	})
}

// save stores an edited license, unless its holder has another.
func (s *Server) save(ctx context.Context, tx store.Tx, l *store.CountedLicense, edit Edit) error {
	before := l.Holder()
	if err := edit.applyTo(l); err != nil {
		return err
	}
	if l.UpdatedAt = s.Now(); l.Holder() != before {
		if _, err := tx.License(ctx, l.Holder()); !errors.Is(err, store.ErrNotFound) {
			return cmp.Or(err, error(fault.New(fault.Conflict, "%s already has a license. Change or renew that one", l.Holder())))
		}
		if err := tx.DeleteSeats(ctx, l.ID); err != nil {
			return err
		}
	}
	return tx.PutLicenses(ctx, l.License)
}

func (s *Server) blank() store.CountedLicense {
	return store.CountedLicense{License: store.License{ID: store.NewID(), CreatedAt: s.Now()}}
}

// Grant gives a person or a domain a license.
func (s *Server) Grant(ctx context.Context, by auth.Caller, edit Edit) (store.CountedLicense, error) {
	granted := s.blank()
	err := s.Allows(by)
	if err == nil {
		err = s.Change(ctx, by, "license.grant", func(tx store.Tx) (audit.Subject, error) {
			err := s.save(ctx, tx, &granted, edit)
			return audit.Subject{TargetID: granted.ID, Detail: terms(granted.License)}, err
		})
	}
	return granted, err
}

// Update changes a license. A new email or domain starts with no binding and no seats taken.
func (s *Server) Update(ctx context.Context, by auth.Caller, ref string, edit Edit) (updated store.CountedLicense, _ error) {
	err := s.change(ctx, by, ref, "license.update", func(tx store.Tx, found store.CountedLicense) (string, error) {
		updated = found
		err := s.save(ctx, tx, &updated, edit)
		return changeOf(found.License, updated.License), err
	})
	return updated, err
}

// Revoke deletes a license.
func (s *Server) Revoke(ctx context.Context, by auth.Caller, ref string) error {
	return s.change(ctx, by, ref, "license.revoke", func(tx store.Tx, found store.CountedLicense) (string, error) {
		return terms(found.License), tx.DeleteLicense(ctx, found.ID)
	})
}

// Get returns the license with this id, email or domain.
func (s *Server) Get(ctx context.Context, by auth.Caller, ref string) (store.CountedLicense, error) {
	if err := s.Allows(by); err != nil {
		return store.CountedLicense{}, err
	}
	return find(ctx, s.Store.Reader, ref)
}

// Search lists licenses, newest first, and counts all that match.
func (s *Server) Search(ctx context.Context, by auth.Caller, filter store.LicenseFilter, page store.Page) ([]store.CountedLicense, int64, error) {
	if err := s.Allows(by); err != nil {
		return nil, 0, err
	}
	filter.Text = emailaddr.Normalize(filter.Text)
	return s.Store.SearchLicenses(ctx, filter, s.Now(), page)
}

// All lists every license, oldest first.
func (s *Server) All(ctx context.Context, by auth.Caller) ([]store.License, error) {
	if err := s.Allows(by); err != nil {
		return nil, err
	}
	return s.Store.AllLicenses(ctx)
}
