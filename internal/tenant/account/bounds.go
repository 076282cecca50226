package account

import (
	"context"
	"errors"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
)

// Bounds keeps each account within limits.changes_per_minute and limits.storage_per_account. It is an audit.Bounds.
type Bounds struct {
	Auth   *auth.Authenticator
	Rate   *meter.RateLimiter
	Limits config.Limits
}

// CountChange refuses a caller who makes changes too fast. A person's tokens, keys and sign-ins are counted apart, so
// that a token that runs wild does not lock them out.
func (b Bounds) CountChange(by auth.Caller) error {
	kind := "sign-ins"
	switch {
	case by.Token != nil:
		kind = "tokens"
	case by.Delegated:
		kind = "keys"
	}
	return b.Rate.TakeWithin(meter.Rate{
		Key:       "changes:" + kind + ":" + by.Person.ID,
		PerMinute: b.Limits.ChangesPerMinute,
		Message:   "Too many changes in one minute (limits.changes_per_minute)",
		Reason:    "limits.changes_per_minute",
	})
}

// CheckStorage refuses what tx has done so far, if that takes the person or the workspace's owner past their room.
// Either id may be empty. An owner who is an administrator has no limit.
func (b Bounds) CheckStorage(ctx context.Context, tx store.Tx, accountID, workspaceID string) error {
	if accountID != "" {
		if err := b.checkRoom(ctx, tx, accountID, "Your account"); err != nil {
			return err
		}
	}
	owner, err := ownerOf(ctx, tx, workspaceID)
	if err != nil {
		return err
	}
	isSomeoneElse := owner.ID != "" && owner.ID != accountID
	if !isSomeoneElse || b.Auth.IsAdmin(owner) {
		return nil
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

// checkRoom refuses a change that grows an account past its room. Content and credentials each have the whole room,
// so that a full account can still make a token. who is what the refusal calls the account.
func (b Bounds) checkRoom(ctx context.Context, tx store.Tx, accountID, who string) error {
	now := b.Auth.Now()
	room := int64(b.Limits.StoragePerAccount)
	after, err := tx.Footprint(ctx, accountID, now)
	if err != nil || max(after.Content, after.Credentials) <= room {
		return err
	}

	// Someone who is over the limit already can still change what they have, and rotate their tokens.
	// A read outside tx does not see the change yet, so it tells what they had.
	before, err := b.Auth.Store.Footprint(ctx, accountID, now)
	switch {
	case err != nil:
		return err
	case after.Content > max(room, before.Content):
		return b.noRoom(who, "Delete functions, skills, servers or secrets that are no longer needed")
	case after.Credentials > max(room, before.Credentials):
		return b.noRoom(who, "Revoke tokens and keys that are no longer needed")
	}
	return nil
}

func (b Bounds) noRoom(who, remedy string) error {
	refusal := fault.New(fault.Forbidden, "%s would store more than %s (limits.storage_per_account). %s",
		who, b.Limits.StoragePerAccount, remedy)
	return refusal.WithReason("limits.storage_per_account")
}

// CountRecord refuses a change once the records of a person's changes fill their room for this day in UTC.
// That bounds what no deletion frees: entries of the audit log, and the rows of tokens that have ended.
func (b Bounds) CountRecord(ctx context.Context, tx store.Tx, accountID string, size int) error {
	now := b.Auth.Now()
	today, err := tx.AddHistory(ctx, accountID, size, now)
	if err != nil || today <= int64(b.Limits.StoragePerAccount) {
		return err
	}
	const day = 24 * time.Hour
	refusal := fault.New(fault.Limited, "The records of your changes today fill %s (limits.storage_per_account). "+
		"Try again after 00:00 UTC", b.Limits.StoragePerAccount)
	refusal.RetryAfter = now.Truncate(day).Add(day).Sub(now)
	return refusal.WithReason("limits.storage_per_account")
}
