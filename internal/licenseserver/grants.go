package licenseserver

import (
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/address"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Grant gives a person a license.
func (s *Server) Grant(ctx context.Context, by auth.Caller, email string) (store.License, error) {
	if !by.Admin {
		return store.License{}, fault.New(fault.Forbidden, "Only an administrator can manage licenses")
	}
	email, err := address.Parse(email)
	if err != nil {
		return store.License{}, err
	}
	granted := store.License{ID: store.NewID(), Email: email, CreatedAt: s.now()}
	return granted, audit.Log{Store: s.store, Now: s.now}.Change(ctx, by, "license.grant", func(tx store.Tx) (audit.Subject, error) {
		if _, err := tx.LicenseByEmail(ctx, email); err == nil {
			return audit.Subject{}, fault.New(fault.Conflict, "%s already has a license", email)
		} else if !errors.Is(err, store.ErrNotFound) {
			return audit.Subject{}, err
		}
		return audit.Subject{TargetID: granted.ID, Detail: email}, tx.AddLicense(ctx, granted)
	})
}
