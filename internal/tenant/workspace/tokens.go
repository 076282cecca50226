package workspace

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

var errNoToken = fault.New(fault.NotFound, "Token not found")

// IssuedToken is a new token with its secret, which exists nowhere else.
type IssuedToken struct {
	store.Token
	Secret        string
	WorkspaceSlug string
}

// TokenRequest asks for a token.
type TokenRequest struct {
	Name string
	// Lifetime is zero for a token that never expires.
	Lifetime     time.Duration
	ManageTokens bool
	Rules        RulesEdit
}

func (s *Service) addToken(ctx context.Context, tx store.Tx, workspace store.Workspace, token store.Token) (IssuedToken, error) {
	secret := auth.NewSecret(auth.TokenPrefix)
	token.ID, token.WorkspaceID, token.Hash, token.Prefix, token.CreatedAt = store.NewID(), workspace.ID, secret.Hash, secret.Prefix, s.Now()
	return IssuedToken{Token: token, Secret: secret.Text, WorkspaceSlug: workspace.Slug}, tx.AddToken(ctx, token)
}

// checkRoomForToken refuses, with the given kind of fault, a person who has all the live tokens that their plan allows.
func (s *Service) checkRoomForToken(
	ctx context.Context, tx store.Tx, personID string, limits config.PlanLimits, kind fault.Kind,
) error {
	if limits.Tokens == config.Unlimited {
		return nil
	}
	live, err := tx.CountLiveTokens(ctx, personID, s.Now())
	if err != nil || live < int64(limits.Tokens) {
		return err
	}
	return fault.New(kind, "Token limit reached: the %s plan allows %d live tokens. Revoke one, or ask for a larger plan",
		limits.Name, limits.Tokens).WithReason("tokens")
}

// IssueToken makes a token that acts for the caller.
func (s *Service) IssueToken(ctx context.Context, by auth.Caller, ref string, wanted TokenRequest) (issued IssuedToken, _ error) {
	token, least := store.Token{PersonID: by.Person.ID, Name: strings.TrimSpace(wanted.Name), ManageTokens: wanted.ManageTokens}, store.RoleMember
	if wanted.Lifetime > 0 {
		token.ExpiresAt = s.Now().Add(wanted.Lifetime)
	}
	if wanted.ManageTokens {
		least = store.RoleAdmin
	}
	if err := s.joinAsCustomer(ctx, by, ref); err != nil {
		return issued, err
	}
	limits, err := s.planOf(ctx, by.Account())
	if err != nil {
		return issued, err
	}
	err = s.change(ctx, by, ref, least, "token.issue", func(tx store.Tx, v visit) (_, _ string, err error) {
		if token.Name == "" {
			return "", "", fault.New(fault.Invalid, "name is required")
		}
		if err := wanted.Rules.applyTo(&token.Rules); err != nil {
			return "", "", err
		}
		if err := s.checkRoomForToken(ctx, tx, token.PersonID, limits, fault.Forbidden); err != nil {
			return "", "", err
		}
		issued, err = s.addToken(ctx, tx, v.Workspace.Workspace, token)
		return issued.ID, issued.Name + describeRules(token.Rules), err
	})
	return issued, err
}

// managedTokens returns a test for the tokens that the caller may see and revoke. A person has their own, or as an
// owner or admin all. A token has its parent, itself and its descendants, or with manage_tokens all.
func (v visit) managedTokens(ctx context.Context, r store.Reader, by auth.Caller) (func(store.Token) bool, error) {
	switch {
	case v.role.Manages() && (by.Token == nil || by.Token.ManageTokens):
		return func(store.Token) bool { return true }, nil
	case by.Token == nil:
		return func(t store.Token) bool { return t.PersonID == by.Person.ID }, nil
	}
	ids, err := r.TokenLine(ctx, by.Token.ID)
	line := map[string]bool{by.Token.ParentID: true}
	for _, id := range ids {
		line[id] = true
	}
	return func(t store.Token) bool { return line[t.ID] }, err
}

// Tokens lists the tokens that the caller manages, the revoked and expired ones too.
func (s *Service) Tokens(ctx context.Context, by auth.Caller, ref string) ([]store.ListedToken, error) {
	v, err := s.open(ctx, by, ref, store.RoleMember)
	if err != nil {
		return nil, err
	}
	manages, err := v.managedTokens(ctx, s.Store.Reader, by)
	if err != nil {
		return nil, err
	}
	// On a full disk the list is still needed, to find what to revoke. The background save reports the failure.
	_ = s.Auth.SaveUses(ctx)
	personID := by.Person.ID
	if v.role.Manages() {
		personID = ""
	}
	tokens, err := s.Store.Tokens(ctx, v.ID, personID)
	return slices.DeleteFunc(tokens, func(t store.ListedToken) bool { return !manages(t.Token) }), err
}

func (v visit) managedToken(ctx context.Context, tx store.Tx, by auth.Caller, id string) (store.Token, error) {
	manages, err := v.managedTokens(ctx, tx.Reader, by)
	if err != nil {
		return store.Token{}, err
	}
	token, err := tx.Token(ctx, v.ID, id)
	if err == nil && !manages(token) {
		err = store.ErrNotFound
	}
	return token, orMissing(err, errNoToken)
}

// RevokeToken ends the token and every token minted from it, even if it was revoked before: that is what to do about a leak.
func (s *Service) RevokeToken(ctx context.Context, by auth.Caller, ref, tokenID string) error {
	return s.change(ctx, by, ref, store.RoleMember, "token.revoke", func(tx store.Tx, v visit) (string, string, error) {
		token, err := v.managedToken(ctx, tx, by, tokenID)
		if err != nil {
			return "", "", err
		}
		ended, err := tx.RevokeTokenLine(ctx, token.ID, s.Now())
		if err == nil && ended == 0 && by.Account() != "" {
			// Unlike a real removal, this could be repeated without end.
			err = s.countIdleChange(ctx, tx, by)
		}
		return token.ID, token.Name, err
	})
}

func (s *Service) countIdleChange(ctx context.Context, tx store.Tx, by auth.Caller) error {
	if err := s.Bounds.CountChange(by); err != nil {
		return err
	}
	return s.Bounds.CountRecord(ctx, tx, by.Account(), 0)
}
