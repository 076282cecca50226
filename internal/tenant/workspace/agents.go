package workspace

import (
	"context"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// This file is how an agent gets its first token, and replaces it without a person's help.

// maxLiveTokens stops an agent that mints in a loop. Each holder has so many in a workspace, so it stops nobody else.
const maxLiveTokens = 50

// Register makes the token of an agent that runs a workspace. It manages all of the workspace's tokens.
func (s *Service) Register(ctx context.Context, by auth.Caller, ref string) (IssuedToken, error) {
	return s.mint(ctx, by, ref, store.RoleAdmin, func(store.Tx, visit) (store.Token, error) {
		return store.Token{PersonID: by.Person.ID, Name: "Registration", ManageTokens: true}, nil
	})
}

// MintTestToken is Register with no credential, for development. The token acts for the workspace's owner.
func (s *Service) MintTestToken(ctx context.Context, ref string) (IssuedToken, error) {
	return s.mint(ctx, auth.Caller{Key: "dev.test_tokens", Admin: true}, ref, store.RoleAdmin, func(_ store.Tx, v visit) (store.Token, error) {
		return store.Token{PersonID: v.OwnerID, Name: "Test token", ManageTokens: true}, nil
	})
}

// Mint makes a token from the caller's. It is never stronger: it has the same holder, expiry and rights.
func (s *Service) Mint(ctx context.Context, by auth.Caller, ref string) (IssuedToken, error) {
	return s.mint(ctx, by, ref, store.RoleMember, func(tx store.Tx, v visit) (store.Token, error) {
		if by.Token == nil {
			return store.Token{PersonID: by.Person.ID, Name: "Agent"}, nil
		}
		// It may have been revoked since the gate saw it, and its child would escape that.
		parent, err := tx.Token(ctx, v.ID, by.Token.ID)
		if err == nil && !parent.Active(s.Now()) {
			err = fault.New(fault.Unauthenticated, "The token was revoked")
		}
		return store.Token{
			PersonID: parent.PersonID, ParentID: parent.ID, Name: parent.Name, ManageTokens: parent.ManageTokens, ExpiresAt: parent.ExpiresAt, Rules: parent.Rules,
		}, err
	})
}

func (s *Service) mint(ctx context.Context, by auth.Caller, ref string, least store.Role, describe func(store.Tx, visit) (store.Token, error)) (issued IssuedToken, _ error) {
	limits, err := s.planOf(ctx, by.Account())
	if err != nil {
		return issued, err
	}
	err = s.change(ctx, by, ref, least, "token.mint", func(tx store.Tx, v visit) (string, string, error) {
		token, err := describe(tx, v)
		if err != nil {
			return "", "", err
		}
		if err := s.checkRoomForToken(ctx, tx, token.PersonID, limits, fault.Limited); err != nil {
			return "", "", err
		}
		live, err := tx.CountLiveTokensIn(ctx, v.ID, token.PersonID, s.Now())
		if err != nil {
			return "", "", err
		}
		if live >= maxLiveTokens {
			return "", "", fault.New(fault.Limited,
				"You have the maximum of %d live tokens for minting in this workspace. Revoke one first", maxLiveTokens)
		}
		issued, err = s.addToken(ctx, tx, v.Workspace.Workspace, token)
		return issued.ID, issued.Name + describeRules(token.Rules), err
	})
	return issued, err
}

// RetireToken ends one token and leaves those minted from it, which is the last step of a rotation.
func (s *Service) RetireToken(ctx context.Context, by auth.Caller, ref, tokenID string) error {
	return s.change(ctx, by, ref, store.RoleMember, "token.retire", func(tx store.Tx, v visit) (string, string, error) {
		token, err := v.managedToken(ctx, tx, by, tokenID)
		if err == nil && !token.RevokedAt.IsZero() {
			err = fault.New(fault.NotFound, "Token not found: it is already revoked")
		}
		if err != nil {
			return "", "", err
		}
		return token.ID, token.Name, tx.RevokeToken(ctx, token.ID, s.Now())
	})
}
