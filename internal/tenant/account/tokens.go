package account

import (
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// This file lets a person see and end their tokens without entering any workspace, which may take a license.

// Tokens lists the live tokens, in all workspaces, of the caller or of the person whom an administrator names.
func (s *Service) Tokens(
	ctx context.Context, by auth.Caller, email string, part store.Part,
) ([]store.ListedToken, error) {
	person, err := s.person(ctx, by, email)
	if err != nil {
		return nil, err
	}
	// Saving makes the last uses show. If it fails, the list is still needed to find what to revoke.
	_ = s.Auth.SaveUses(ctx)
	return s.Store.LiveTokensOf(ctx, person.ID, s.Now(), part)
}

var errNoToken = fault.New(fault.NotFound, "Token not found")

// RevokeToken ends a live token, and all that descend from it. To anyone but an administrator, another person's token
// does not exist.
func (s *Service) RevokeToken(ctx context.Context, by auth.Caller, id string) error {
	return s.Change(ctx, by, "token.revoke", func(tx store.Tx) (audit.Subject, error) {
		token, err := tx.LiveToken(ctx, id, s.Now())
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return audit.Subject{}, err
		}
		isTheirs := by.Admin || token.PersonID == by.Person.ID
		if err != nil || !isTheirs {
			return audit.Subject{}, errNoToken
		}
		_, err = tx.RevokeTokenLine(ctx, id, s.Now())
		return audit.Subject{WorkspaceID: token.WorkspaceID, TargetID: id, Detail: token.Name}, err
	})
}
