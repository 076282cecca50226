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

// PersonalSecret is a member's own, which stands in for the workspace's of that name.
type PersonalSecret struct {
	Secret
	MemberID string
	// Destinations are the revisions of the only servers that it may go to.
	Destinations []string
}

const personalColumns = secretColumns + `, member_id, destinations`

func (s *PersonalSecret) fields() []any {
	return append(s.Secret.fields(), &s.MemberID, jsonList{&s.Destinations})
}

// PersonalSecrets lists those of all of a workspace's members, oldest first.
func (r Reader) PersonalSecrets(ctx context.Context, workspaceID string) ([]PersonalSecret, error) {
	return all[PersonalSecret](ctx, r, `SELECT `+personalColumns+` FROM personal_secrets WHERE workspace_id = $1 ORDER BY id`, workspaceID)
}

// PutPersonalSecret is PutSecret for a member's own.
func (tx Tx) PutPersonalSecret(ctx context.Context, s PersonalSecret) (PersonalSecret, error) {
	return one[PersonalSecret](ctx, tx.Reader, `INSERT INTO personal_secrets (`+personalColumns+`) VALUES (`+placeholders(1, len(s.fields()))+`) ON CONFLICT (member_id, name)
		DO UPDATE SET sealed = excluded.sealed, updated_at = excluded.updated_at, destinations = excluded.destinations RETURNING `+personalColumns, s.fields()...)
}

// DeletePersonalSecret removes a member's own secret, named by its id or name.
func (tx Tx) DeletePersonalSecret(ctx context.Context, memberID, id, name string) error {
	return tx.execOne(ctx, `DELETE FROM personal_secrets WHERE member_id = $1 AND (id = $2 OR name = $3)`, memberID, id, name)
}
