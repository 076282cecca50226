package store

import (
	"context"
	"time"
)

// Secret is a workspace's secret, still sealed.
type Secret struct {
	ID          string
	WorkspaceID string
	Name        string
	Sealed      string
	CreatedAt   time.Time
	UpdatedAt   time.Time
}

const secretColumns = `id, workspace_id, name, sealed, created_at, updated_at`

func (s *Secret) fields() []any {
	return []any{&s.ID, &s.WorkspaceID, &s.Name, &s.Sealed, millis{&s.CreatedAt}, millis{&s.UpdatedAt}}
}

// Secrets lists a workspace's secrets, oldest first.
func (r Reader) Secrets(ctx context.Context, workspaceID string) ([]Secret, error) {
	return all[Secret](ctx, r, `SELECT `+secretColumns+` FROM secrets WHERE workspace_id = $1 ORDER BY id`, workspaceID)
}

// Secret finds a workspace's secret by id or name.
func (r Reader) Secret(ctx context.Context, workspaceID, id, name string) (Secret, error) {
	return one[Secret](ctx, r, `SELECT `+secretColumns+` FROM secrets WHERE workspace_id = $1 AND (id = $2 OR name = $3)`, workspaceID, id, name)
}

// PutSecret stores a secret. One of the same name keeps its id and gets the new value.
func (tx Tx) PutSecret(ctx context.Context, s Secret) (Secret, error) {
	return one[Secret](ctx, tx.Reader, `INSERT INTO secrets (`+secretColumns+`) VALUES (`+placeholders(1, len(s.fields()))+`)
		ON CONFLICT (workspace_id, name) DO UPDATE SET sealed = excluded.sealed, updated_at = excluded.updated_at RETURNING `+secretColumns, s.fields()...)
}

// DeleteSecret removes a secret.
func (tx Tx) DeleteSecret(ctx context.Context, id string) error {
	return tx.execOne(ctx, `DELETE FROM secrets WHERE id = $1`, id)
}
