package licenseserver

import (
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/address"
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
	return granted, s.store.Write(ctx, func(tx store.Tx) error {
		if _, err := tx.LicenseByEmail(ctx, email); err == nil {
			return fault.New(fault.Conflict, "%s already has a license", email)
		} else if !errors.Is(err, store.ErrNotFound) {
			return err
		}
		return tx.AddLicense(ctx, granted)
	})
}
