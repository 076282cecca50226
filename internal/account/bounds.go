package account

import (
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/meter"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Bounds keeps each account within limits.changes_per_minute and limits.storage_per_account. It is an audit.Bounds.
type Bounds struct {
	Auth   *auth.Authenticator
	Rate   *meter.RateLimiter
	Limits config.Limits
}

// CountChange counts a person's tokens, keys and sign-ins apart, so that a token that runs wild can still be revoked.
func (b Bounds) CountChange(by auth.Caller) error {
	kind := "sign-ins"
	switch {
	case by.Token != nil:
		kind = "tokens"
	case by.Delegated:
		kind = "keys"
	}
	return b.Rate.TakeWithin(meter.Rate{
		Holder:    "changes:" + kind + ":" + by.Person.ID,
		PerMinute: b.Limits.ChangesPerMinute,
		Message:   "Too many changes in one minute (limits.changes_per_minute). Try again shortly",
		Reason:    "limits.changes_per_minute",
	})
}

// CheckStorage takes an empty id for no person, or no workspace.
func (b Bounds) CheckStorage(ctx context.Context, tx store.Tx, accountID, workspaceID string) error {
	if accountID != "" {
		if err := b.checkRoom(ctx, tx, accountID, "Your account"); err != nil {
			return err
		}
	}
	owner, err := ownerOf(ctx, tx, workspaceID)
	if err != nil || owner.ID == "" || owner.ID == accountID || b.Auth.IsAdmin(owner) {
		return err
	}
	return b.checkRoom(ctx, tx, owner.ID, "The workspace's owner")
}

// ownerOf returns the empty account for a workspace that has no owner, or is gone.
func ownerOf(ctx context.Context, tx store.Tx, workspaceID string) (store.Account, error) {
	workspace, err := tx.Workspace(ctx, workspaceID)
	if errors.Is(err, store.ErrNotFound) {
		return store.Account{}, nil
	}
	if err != nil || workspace.OwnerID == "" {
		return store.Account{}, err
	}
	return tx.Account(ctx, workspace.OwnerID)
}

func (b Bounds) checkRoom(ctx context.Context, tx store.Tx, accountID, who string) error {
	now := b.Auth.Now()
	after, err := tx.Footprint(ctx, accountID, now)
	if err != nil || after <= int64(b.Limits.StoragePerAccount) {
		return err
	}
	// Someone who is over the limit already can still change and delete what they have.
	before, err := b.Auth.Store.Footprint(ctx, accountID, now)
	if err != nil || after <= before {
		return err
	}
	return fault.New(fault.Forbidden, "%s would store more than %s (limits.storage_per_account). "+
		"Delete functions, skills, servers, secrets or keys that are no longer needed",
		who, b.Limits.StoragePerAccount).WithReason("limits.storage_per_account")
}
