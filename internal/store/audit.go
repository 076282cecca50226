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
	Credential string
	// Action is a name such as "token.issue".
	Action      string
	WorkspaceID string
	TargetID    string
	Detail      string
}

func (e *AuditEntry) columns() columns {
	return columns{
		{"id", &e.ID},
		{"at", millis{&e.At}},
		{"actor", &e.Actor},
		{"actor_id", &e.ActorID},
		{"credential", &e.Credential},
		{"action", &e.Action},
		{"workspace_id", &e.WorkspaceID},
		{"target_id", &e.TargetID},
		{"detail", &e.Detail},
	}
}

var auditColumns = new(AuditEntry).columns().names()

// AuditEntries lists changes, newest first. With an account id, it lists only those that the person made, and those
// in workspaces that they manage. With a workspace id, it lists only those in that workspace.
func (r Reader) AuditEntries(ctx context.Context, accountID, workspaceID string, page Page) ([]AuditEntry, error) {
	return all[AuditEntry](ctx, r, `SELECT `+auditColumns+` FROM audit
		WHERE ($1 = '' OR actor_id = $1 OR workspace_id IN (`+managedBy+`)) AND ($2 = '' OR workspace_id = $2)
		ORDER BY id DESC`+page.clause(), accountID, workspaceID)
}

// AuditEntriesAbout lists the changes to the thing with this id, newest first.
func (r Reader) AuditEntriesAbout(ctx context.Context, targetID string, page Page) ([]AuditEntry, error) {
	query := `SELECT ` + auditColumns + ` FROM audit WHERE target_id = $1 ORDER BY id DESC` + page.clause()
	return all[AuditEntry](ctx, r, query, targetID)
}

// AddAuditEntries records changes.
func (tx Tx) AddAuditEntries(ctx context.Context, entries []AuditEntry) error {
	return insertAll(ctx, tx.uncached(), "audit", entries, "")
}

// PruneAudit removes the entries from before a time.
func (tx Tx) PruneAudit(ctx context.Context, before time.Time) error {
	_, err := tx.exec(ctx, `DELETE FROM audit WHERE at < $1`, millis{&before})
	return err
}
