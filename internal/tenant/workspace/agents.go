package workspace

import (
	"context"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// This file is how an agent gets its first token, and replaces it without a person's help.

// maxLiveTokens stops an agent that mints in a loop. It counts each person's tokens in a workspace apart, so one
// person's agent cannot stop another's.
const maxLiveTokens = 50

// Register makes the token of an agent that runs a workspace. It manages all of the workspace's tokens.
func (s *Service) Register(ctx context.Context, by auth.Caller, ref string) (IssuedToken, error) {
	return s.mint(ctx, by, ref, store.RoleAdmin, func(store.Tx, visit) (store.Token, error) {
		return store.Token{PersonID: by.Person.ID, Name: "Registration", ManageTokens: true}, nil
	})
}

// MintTestToken is Register with no credential, for development. The token acts for the workspace's owner.
func (s *Service) MintTestToken(ctx context.Context, ref string) (IssuedToken, error) {
	by := auth.Caller{Key: "dev.test_tokens", Admin: true}
	return s.mint(ctx, by, ref, store.RoleAdmin, func(_ store.Tx, v visit) (store.Token, error) {
		return store.Token{PersonID: v.OwnerID, Name: "Test token", ManageTokens: true}, nil
	})
}

// Mint makes a token from the caller's token. The new one is never stronger: it acts for the same person, and has the
// same expiry, rules and rights. A caller who is no token gets a plain one.
func (s *Service) Mint(ctx context.Context, by auth.Caller, ref string) (IssuedToken, error) {
	return s.mint(ctx, by, ref, store.RoleMember, func(tx store.Tx, v visit) (store.Token, error) {
		if by.Token == nil {
			return store.Token{PersonID: by.Person.ID, Name: "Agent"}, nil
		}
		// The parent is read again. It may have been revoked since the gate saw it, and its child would escape that.
		parent, err := tx.Token(ctx, v.ID, by.Token.ID)
		if err != nil {
			return store.Token{}, err
		}
		if !parent.Active(s.Now()) {
			return store.Token{}, fault.New(fault.Unauthenticated, "The token was revoked")
		}
		return store.Token{
			PersonID:     parent.PersonID,
			ParentID:     parent.ID,
			Name:         parent.Name,
			ManageTokens: parent.ManageTokens,
			ExpiresAt:    parent.ExpiresAt,
			Rules:        parent.Rules,
		}, nil
	})
}

// mint stores the token that describe returns, within both the plan's limit and maxLiveTokens.
func (s *Service) mint(
	ctx context.Context, by auth.Caller, ref string, least store.Role, describe func(store.Tx, visit) (store.Token, error),
) (issued IssuedToken, _ error) {
	limits, err := s.planOf(ctx, by.Account())
	if err != nil {
		return issued, err
	}
	err = s.change(ctx, by, ref, least, "token.mint", func(tx store.Tx, v visit) (audit.Subject, error) {
		token, err := describe(tx, v)
		if err != nil {
			return audit.Subject{}, err
		}
		if err := s.checkRoomForToken(ctx, tx, token.PersonID, limits, fault.Limited); err != nil {
			return audit.Subject{}, err
		}
		live, err := tx.CountLiveTokensIn(ctx, v.ID, token.PersonID, s.Now())
		if err != nil {
			return audit.Subject{}, err
		}
		if live >= maxLiveTokens {
			return audit.Subject{}, fault.New(fault.Limited,
				"You have the maximum of %d live tokens for minting in this workspace. Revoke one first", maxLiveTokens)
		}
		issued, err = s.addToken(ctx, tx, v.stored(), token)
		return issued.subject(), err
	})
	return issued, err
}

// RetireToken ends one token and leaves those minted from it, which is the last step of a rotation.
func (s *Service) RetireToken(ctx context.Context, by auth.Caller, ref, tokenID string) error {
	return s.change(ctx, by, ref, store.RoleMember, "token.retire", func(tx store.Tx, v visit) (audit.Subject, error) {
		token, err := v.managedToken(ctx, tx, by, tokenID)
		if err != nil {
			return audit.Subject{}, err
		}
		if !token.RevokedAt.IsZero() {
			return audit.Subject{}, fault.New(fault.NotFound, "Token not found: it is already revoked")
		}
		return audit.Subject{TargetID: token.ID, Detail: token.Name}, tx.RevokeToken(ctx, token.ID, s.Now())
	})
}
