package licenseserver

import (
	"context"
	"errors"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/notify/outbox"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

func requireAdmin(by auth.Caller) error {
	if !by.Admin {
		return fault.New(fault.Forbidden, "Only an administrator can manage licenses")
	}
	return nil
}

// Allows returns nil if the caller can manage licenses here, and else the reason why not.
func (s *Server) Allows(by auth.Caller) error {
	if err := requireAdmin(by); err != nil {
		return err
	}
	if s.elsewhere {
		return errElsewhere
	}
	return nil
}

var errElsewhere = fault.New(fault.Conflict, "Licenses are kept by the server at license.url. Manage them there")

// find returns the license that ref names: by its id, its email, or its domain with or without an @ in front.
func find(ctx context.Context, db store.Reader, ref string) (store.CountedLicense, error) {
	ref = emailaddr.Normalize(ref)
	found, err := db.License(ctx, strings.TrimPrefix(ref, "@"))
	if !errors.Is(err, store.ErrNotFound) {
		return found, err
	}

	// A person with a seat has access but no license of their own, which an administrator may not expect.
	if seat, err := db.Seat(ctx, ref); err == nil {
		const message = "License not found: %s has a seat in the license of %s. " +
			"Change that one or, to shut this person out, grant them a suspended one"
		return store.CountedLicense{}, fault.New(fault.NotFound, message, seat.Email, emailaddr.Domain(seat.Email))
	}
	return store.CountedLicense{}, fault.New(fault.NotFound, "License not found")
}

// editFunc changes a license or its seats, and returns the detail for the audit log.
type editFunc func(tx store.Tx, found store.CountedLicense) (detail string, err error)

// change runs edit on the license that ref names, and records it in the audit log as action.
func (s *Server) change(ctx context.Context, by auth.Caller, ref, action string, edit editFunc) error {
	if err := s.Allows(by); err != nil {
		return err
	}
	return s.Change(ctx, by, action, func(tx store.Tx) (audit.Subject, error) {
		found, err := find(ctx, tx.Reader, ref)
		if err != nil {
			return audit.Subject{}, err
		}
		// The edit may leave a workspace's owner without this license. Its terms are noted first, so that their
		// workspaces never get more afterwards than it gave.
		if err := tx.NoteTermsOfOwners(ctx, found.License, s.Now()); err != nil {
			return audit.Subject{}, err
		}
		detail, err := edit(tx, found)
		return audit.Subject{TargetID: found.ID, Detail: detail}, err
	})
}

// save stores a license that is its own only source. before is zero for a new one.
// If the holder has changed, the seats of the old one are freed.
func (s *Server) save(ctx context.Context, tx store.Tx, before store.License, l *store.License) (err error) {
	l.UpdatedAt = s.Now()
	l.ReviewAt = firstReview(l.ExpiresAt, false, l.UpdatedAt)
	if !sameTerms(before, *l) {
		l.Origin = store.SourceGrant
	}
	hasMoved := l.Holder() != before.Holder()
	if hasMoved {
		if err := requireNoLicense(ctx, tx, l.Holder()); err != nil {
			return err
		}
	}
	if hasMoved && before.ID != "" {
		err = tx.MoveLicense(ctx, *l)
	} else {
		err = tx.PutLicenses(ctx, *l)
	}
	if err != nil {
		return err
	}

	if err := s.spendTrialsOfSuspended(ctx, tx, *l); err != nil {
		return err
	}
	if hasMoved && l.Email != "" && l.Status(l.UpdatedAt) == store.LicenseActive {
		if err := s.Outbox.GotLicense(ctx, tx, l.Email, giftOf(*l)); err != nil {
			return err
		}
	}
	return s.tellOfChange(ctx, tx, before, *l)
}

// requireNoLicense keeps a holder from getting a second license.
func requireNoLicense(ctx context.Context, tx store.Tx, holder string) error {
	_, err := tx.License(ctx, holder)
	switch {
	case errors.Is(err, store.ErrNotFound):
		return nil
	case err != nil:
		return err
	}
	return fault.New(fault.Conflict, "%s already has a license. Change or renew that one", holder)
}

// blank returns a new license, which has no holder or terms yet.
func (s *Server) blank() store.CountedLicense {
	return store.CountedLicense{License: store.License{ID: store.NewID(), Origin: store.SourceGrant, CreatedAt: s.Now()}}
}

// Grant gives a person or a domain a license. For a person who has one from elsewhere, it adds a source.
func (s *Server) Grant(ctx context.Context, by auth.Caller, edit Edit) (store.CountedLicense, error) {
	if err := s.Allows(by); err != nil {
		return store.CountedLicense{}, err
	}
	granted := s.blank()
	if err := edit.applyTo(&granted); err != nil {
		return granted, err
	}
	detail := terms(granted.License)
	err := s.Change(ctx, by, "license.grant", func(tx store.Tx) (audit.Subject, error) {
		isBeside, err := s.grantBeside(ctx, tx, &granted)
		if err == nil && !isBeside {
			err = s.save(ctx, tx, store.License{}, &granted.License)
		}
		return audit.Subject{TargetID: granted.ID, Detail: detail}, err
	})
	return granted, err
}

// Update changes the license with this id, email or domain.
// If it is given another email or domain, it starts with no binding and no seats taken.
func (s *Server) Update(ctx context.Context, by auth.Caller, ref string, edit Edit) (store.CountedLicense, error) {
	var updated store.CountedLicense
	err := s.change(ctx, by, ref, "license.update", func(tx store.Tx, found store.CountedLicense) (string, error) {
		updated = found
		err := s.update(ctx, tx, &updated, edit)
		return changeOf(found.License, updated.License), err
	})
	return updated, err
}

func (s *Server) update(ctx context.Context, tx store.Tx, l *store.CountedLicense, edit Edit) error {
	if l.Sourced {
		return s.updateSourced(ctx, tx, l, edit)
	}
	before := l.License
	if err := edit.applyTo(l); err != nil {
		return err
	}
	return s.save(ctx, tx, before, &l.License)
}

// Revoke deletes the license with this id, email or domain. Neither a trial nor what its holder has bought so far
// brings it back.
func (s *Server) Revoke(ctx context.Context, by auth.Caller, ref string) error {
	return s.change(ctx, by, ref, "license.revoke", func(tx store.Tx, found store.CountedLicense) (string, error) {
		if found.Email != "" {
			if err := s.spendTrial(ctx, tx, found.Email); err != nil {
				return "", err
			}
			if err := tx.AddRevocation(ctx, found.License, s.Now()); err != nil {
				return "", err
			}
		}
		return terms(found.License), s.delete(ctx, tx, found.License)
	})
}

func (s *Server) delete(ctx context.Context, tx store.Tx, l store.License) error {
	if err := tx.DeleteLicense(ctx, l.ID); err != nil {
		return err
	}
	return s.Outbox.Changed(ctx, tx, outbox.LicenseRevoked, l)
}

// Get returns the license with this id, email or domain.
func (s *Server) Get(ctx context.Context, by auth.Caller, ref string) (store.CountedLicense, error) {
	if err := s.Allows(by); err != nil {
		return store.CountedLicense{}, err
	}
	found, err := find(ctx, s.Store.Reader, ref)
	if err != nil {
		return found, err
	}
	found.License, _, err = s.inForce(ctx, s.Store.Reader, found.License, "")
	return found, err
}

// History lists the changes to the license with this id, email or domain, newest first.
func (s *Server) History(ctx context.Context, by auth.Caller, ref string, page store.Page) ([]store.AuditEntry, error) {
	if err := s.Allows(by); err != nil {
		return nil, err
	}
	found, err := find(ctx, s.Store.Reader, ref)
	if err != nil {
		return nil, err
	}
	return s.Store.AuditEntriesAbout(ctx, found.ID, page)
}

// Search lists a page of licenses, newest first, and counts all that match.
func (s *Server) Search(
	ctx context.Context, by auth.Caller, filter store.LicenseFilter, page store.Page,
) (found []store.CountedLicense, total int64, err error) {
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
