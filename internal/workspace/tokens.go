package workspace

import (
	"context"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// shownPrefix is how much of a secret is kept, to recognise it by.
const shownPrefix = 8

// IssuedToken is a new token with its secret, which exists nowhere else.
type IssuedToken struct {
	store.Token
	Secret        string
	WorkspaceSlug string
}

// IssueToken makes a token for a workspace. With a lifetime of zero it never expires.
func (s *Service) IssueToken(ctx context.Context, by auth.Caller, ref, name string, lifetime time.Duration) (IssuedToken, error) {
	secret, now := keyring.NewSecret(auth.TokenPrefix), s.Now()
	issued := IssuedToken{Secret: secret, Token: store.Token{
		ID: store.NewID(), HolderID: by.Person.ID, Name: strings.TrimSpace(name), Hash: auth.Hash(secret), Prefix: secret[:shownPrefix], CreatedAt: now,
	}}
	if lifetime > 0 {
		issued.ExpiresAt = now.Add(lifetime)
	}
	err := s.Store.Write(ctx, func(tx store.Tx) error {
		workspace, err := s.open(ctx, tx.Reader, by, ref)
		if err != nil {
			return err
		}
		if issued.Name == "" {
			return fault.New(fault.Invalid, "name is required")
		}
		issued.WorkspaceID, issued.WorkspaceSlug = workspace.ID, workspace.Slug
		return tx.AddToken(ctx, issued.Token)
	})
	return issued, err
}

// Tokens lists a workspace's tokens, the revoked and expired ones too.
func (s *Service) Tokens(ctx context.Context, by auth.Caller, ref string) ([]store.Token, error) {
	workspace, err := s.open(ctx, s.Store.Reader, by, ref)
	if err != nil {
		return nil, err
	}
	// On a full disk the list is still needed, to find what to revoke. The background save reports the failure.
	_ = s.SaveTokenUses(ctx)
	return s.Store.Tokens(ctx, workspace.ID)
}

// RevokeToken ends a token. No request that starts after it returns gets through.
func (s *Service) RevokeToken(ctx context.Context, by auth.Caller, ref, tokenID string) error {
	return s.Store.Write(ctx, func(tx store.Tx) error {
		workspace, err := s.open(ctx, tx.Reader, by, ref)
		if err != nil {
			return err
		}
		return orMissing(tx.RevokeToken(ctx, workspace.ID, tokenID, s.Now()), "Token not found")
	})
}
