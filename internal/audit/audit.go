// Package audit records who made each management change, in the transaction that makes it.
package audit

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Log is the way to change the store on a caller's behalf.
type Log struct {
	Store *store.Store
	Now   func() time.Time
	// Bounds is nil where changes have no limit.
	Bounds Bounds
}

// Bounds keeps one person's changes from using up what all share.
type Bounds interface {
	// CountChange refuses a caller who makes changes too fast.
	CountChange(by auth.Caller) error
	// CheckStorage refuses what tx has done so far, if that takes the person or the workspace's owner
	// past the storage that they may use.
	CheckStorage(ctx context.Context, tx store.Tx, accountID, workspaceID string) error
	// CountRecord refuses a change whose record, of so many bytes, is more than the person may still add today.
	CountRecord(ctx context.Context, tx store.Tx, accountID string, size int) error
}

// maxDetail bounds the bytes that anyone but an administrator can put into an entry, such as a long list of rules.
const maxDetail = 4000

// Subject says what a change was made to.
type Subject struct {
	// WorkspaceID is empty for a change outside any workspace.
	WorkspaceID string
	// TargetID is the id of the thing that changed.
	TargetID string
	// Detail describes the change to a reader. It never holds a secret.
	Detail string
}

// Change runs a write and records it under an action such as "token.issue". Both happen, or neither.
func (l Log) Change(ctx context.Context, by auth.Caller, action string, change func(store.Tx) (Subject, error)) error {
	// Removals have no bound, since nothing may stand in the way of ending a credential or of clearing up.
	// They cannot run wild, because each needs an earlier change that was counted.
	bounded := l.Bounds != nil && by.Account() != "" && !removes(action)
	if bounded {
		if err := l.Bounds.CountChange(by); err != nil {
			return err
		}
	}
	return l.Store.Write(ctx, func(tx store.Tx) error {
		subject, err := change(tx)
		if err != nil {
			return err
		}
		if bounded {
			if err := l.checkRoom(ctx, tx, by.Account(), subject); err != nil {
				return err
			}
		}
		if !by.Admin {
			subject.Detail = clip(subject.Detail)
		}
		return l.Record(ctx, tx, by, action, subject)
	})
}

// removes reports whether an action, such as "token.revoke", takes something away.
func removes(action string) bool {
	_, verb, _ := strings.Cut(action, ".")
	return slices.Contains([]string{"revoke", "retire", "remove", "delete", "delete_personal", "sign_out"}, verb)
}

// checkRoom refuses a change that takes more storage than the account has left, by itself or by its record.
func (l Log) checkRoom(ctx context.Context, tx store.Tx, accountID string, subject Subject) error {
	if err := l.Bounds.CheckStorage(ctx, tx, accountID, subject.WorkspaceID); err != nil {
		return err
	}
	return l.Bounds.CountRecord(ctx, tx, accountID, len(subject.Detail))
}

// clip cuts a detail to maxDetail bytes, and drops a character that the cut has split.
func clip(detail string) string {
	if len(detail) <= maxDetail {
		return detail
	}
	return strings.ToValidUTF8(detail[:maxDetail], "") + "…"
}

// Record adds an entry for each subject to a transaction that is under way. Unlike Change, it applies no bounds.
func (l Log) Record(ctx context.Context, tx store.Tx, by auth.Caller, action string, subjects ...Subject) error {
	actor := cmp.Or(by.Person.Email, store.AdminUsername)
	credential := by.Key
	if by.SignedIn() {
		credential = "sign-in"
	}
	entries := make([]store.AuditEntry, len(subjects))
	for i, subject := range subjects {
		entries[i] = store.AuditEntry{
			ID:          store.NewID(),
			At:          l.Now(),
			Actor:       actor,
			ActorID:     by.Person.ID,
			Credential:  credential,
			Action:      action,
			WorkspaceID: subject.WorkspaceID,
			TargetID:    subject.TargetID,
			Detail:      subject.Detail,
		}
	}
	return tx.AddAuditEntries(ctx, entries)
}

// Entries lists changes, newest first. Administrators see all. Others see their own, and those in the workspaces that
// they manage. A workspace's id, if given, narrows the list.
func (l Log) Entries(
	ctx context.Context, by auth.Caller, workspaceID string, page store.Page,
) ([]store.AuditEntry, error) {
	return l.Store.AuditEntries(ctx, by.Scope(), workspaceID, page)
}

// Prune removes the entries that are older than keep. Zero keeps all.
func (l Log) Prune(ctx context.Context, keep time.Duration) error {
	if keep == 0 {
		return nil
	}
	cutoff := l.Now().Add(-keep)
	return l.Store.WriteQuietly(ctx, func(tx store.Tx) error { return tx.PruneAudit(ctx, cutoff) })
}

// System returns the actor for a change that no caller has asked for, under a name such as "stripe".
func System(name string) auth.Caller { return auth.Caller{Person: store.Account{Email: name}} }
