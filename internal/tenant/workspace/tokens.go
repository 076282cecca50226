package workspace

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

var errNoToken = fault.New(fault.NotFound, "Token not found")

// IssuedToken is a new token with its secret. Only the secret's hash is stored, so it cannot be shown again.
type IssuedToken struct {
	store.Token
	Secret        string
	WorkspaceSlug string
}

// TokenRequest asks for a token.
type TokenRequest struct {
	Name string
	// Lifetime is zero for a token that never expires.
	Lifetime time.Duration
	// ManageTokens lets it see and revoke all of the workspace's tokens.
	ManageTokens bool
	Rules        RulesEdit
}

// addToken gives a token its id and its secret, and stores it.
func (s *Service) addToken(
	ctx context.Context, tx store.Tx, workspace store.Workspace, token store.Token,
) (IssuedToken, error) {
	secret := auth.NewSecret(auth.TokenPrefix)
	token.ID = store.NewID()
	token.WorkspaceID = workspace.ID
	token.Hash = secret.Hash
	token.Prefix = secret.Prefix
	token.CreatedAt = s.Now()
	issued := IssuedToken{Token: token, Secret: secret.Text, WorkspaceSlug: workspace.Slug}
	return issued, tx.AddToken(ctx, token)
}

func (t IssuedToken) subject() audit.Subject {
	return audit.Subject{TargetID: t.ID, Detail: t.Name + describeRules(t.Rules)}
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

// IssueToken makes a token that acts for the caller, who must not be a token: a token makes others with Mint.
// Only a manager can ask for ManageTokens.
func (s *Service) IssueToken(
	ctx context.Context, by auth.Caller, ref string, wanted TokenRequest,
) (issued IssuedToken, _ error) {
	token := store.Token{
		PersonID:     by.Person.ID,
		Name:         strings.TrimSpace(wanted.Name),
		ManageTokens: wanted.ManageTokens,
	}
	if wanted.Lifetime > 0 {
		token.ExpiresAt = s.Now().Add(wanted.Lifetime)
	}
	least := store.RoleMember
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
	err = s.change(ctx, by, ref, least, "token.issue", func(tx store.Tx, v visit) (_ audit.Subject, err error) {
		if token.Name == "" {
			return audit.Subject{}, fault.New(fault.Invalid, "name is required")
		}
		if err := wanted.Rules.applyTo(&token.Rules); err != nil {
			return audit.Subject{}, err
		}
		if err := s.checkRoomForToken(ctx, tx, token.PersonID, limits, fault.Forbidden); err != nil {
			return audit.Subject{}, err
		}
		issued, err = s.addToken(ctx, tx, v.stored(), token)
		return issued.subject(), err
	})
	return issued, err
}

// managedTokens returns a test for the tokens that the caller may see and revoke.
//
// A person manages their own tokens, and a manager everyone's. A token manages its parent, itself and its
// descendants. With ManageTokens it manages all, for as long as the person whom it acts for is a manager.
func (v visit) managedTokens(ctx context.Context, r store.Reader, by auth.Caller) (func(store.Token) bool, error) {
	hasFullRole := by.Token == nil || by.Token.ManageTokens
	if hasFullRole && v.role.Manages() {
		return func(store.Token) bool { return true }, nil
	}
	if by.Token == nil {
		return func(t store.Token) bool { return t.PersonID == by.Person.ID }, nil
	}

	ids, err := r.TokenLine(ctx, by.Token.ID)
	if err != nil {
		return nil, err
	}
	// The parent is included so that a new token can retire the one that it replaces.
	line := map[string]bool{by.Token.ParentID: true}
	for _, id := range ids {
		line[id] = true
	}
	return func(t store.Token) bool { return line[t.ID] }, nil
}

// Tokens lists the tokens that the caller manages, the revoked and expired ones too.
// A caller who is a token must ask for the whole list, since its own line is picked out afterwards.
func (s *Service) Tokens(
	ctx context.Context, by auth.Caller, ref string, part store.Part,
) ([]store.ListedToken, error) {
	v, err := s.open(ctx, by, ref, store.RoleMember)
	if err != nil {
		return nil, err
	}
	manages, err := v.managedTokens(ctx, s.Store.Reader, by)
	if err != nil {
		return nil, err
	}

	// Saving makes the last uses show. If it fails, as on a full disk, the list is still needed to find what to
	// revoke. The background save reports the failure.
	_ = s.Auth.SaveUses(ctx)

	personID := by.Person.ID
	if v.role.Manages() {
		personID = ""
	}
	tokens, err := s.Store.Tokens(ctx, v.ID, personID, part)
	return slices.DeleteFunc(tokens, func(t store.ListedToken) bool { return !manages(t.Token) }), err
}

// managedToken finds a token that the caller manages. To them, any other does not exist.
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

// RevokeToken ends a token and every token that descends from it, which is what to do about a leak.
// It ends the descendants even if the token itself was revoked or retired before.
func (s *Service) RevokeToken(ctx context.Context, by auth.Caller, ref, tokenID string) error {
	return s.change(ctx, by, ref, store.RoleMember, "token.revoke", func(tx store.Tx, v visit) (audit.Subject, error) {
		token, err := v.managedToken(ctx, tx, by, tokenID)
		if err != nil {
			return audit.Subject{}, err
		}
		ended, err := tx.RevokeTokenLine(ctx, token.ID, s.Now())
		if err != nil {
			return audit.Subject{}, err
		}
		if ended == 0 && by.Account() != "" {
			err = s.countIdleChange(ctx, tx, by)
		}
		return audit.Subject{TargetID: token.ID, Detail: token.Name}, err
	})
}

// countIdleChange holds a revocation that ended nothing to the limits on changes. Real removals are free of those
// limits, but this one could be repeated without end, and each time adds to the audit log.
func (s *Service) countIdleChange(ctx context.Context, tx store.Tx, by auth.Caller) error {
	if err := s.Bounds.CountChange(by); err != nil {
		return err
	}
	return s.Bounds.CountRecord(ctx, tx, by.Account(), 0)
}
