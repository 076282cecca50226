package store

import (
	"context"
	"time"
)

// AuditEntry records one management change.
type AuditEntry struct {
	ID string
	At time.Time
	// Actor is an email, or says what else acted. ActorID is the account, if there is one.
	Actor   string
	ActorID string
	// Credential says which key or token was used.
	Credential  string
	Action      string
	WorkspaceID string
	TargetID    string
	Detail      string
}

const auditColumns = `id, at, actor, actor_id, credential, action, workspace_id, target_id, detail`

func (e *AuditEntry) fields() []any {
	return []any{&e.ID, millis{&e.At}, &e.Actor, &e.ActorID, &e.Credential, &e.Action, &e.WorkspaceID, &e.TargetID, &e.Detail}
}

// AuditEntries lists changes, newest first: those that a person made or whose workspace they manage, or for an empty
// id all. A workspace id, if given, narrows the list.
func (r Reader) AuditEntries(ctx context.Context, accountID, workspaceID string, page Page) ([]AuditEntry, error) {
	return all[AuditEntry](ctx, r, `SELECT `+auditColumns+` FROM audit
		WHERE ($1 = '' OR actor_id = $1 OR workspace_id IN (`+managedBy+`)) AND ($2 = '' OR workspace_id = $2)
		ORDER BY id DESC`+page.clause(), accountID, workspaceID)
}

// AddAuditEntries records changes.
func (tx Tx) AddAuditEntries(ctx context.Context, entries []AuditEntry) error {
	return insertAll(ctx, tx, "audit", auditColumns, entries, "")
}

// PruneAudit removes the entries from before a time.
func (tx Tx) PruneAudit(ctx context.Context, before time.Time) error {
	_, err := tx.exec(ctx, `DELETE FROM audit WHERE at < $1`, millis{&before})
	return err
}
