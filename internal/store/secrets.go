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

func (s *Secret) columns() columns {
	return columns{
		{"id", &s.ID},
		{"workspace_id", &s.WorkspaceID},
		{"name", &s.Name},
		{"sealed", &s.Sealed},
		{"created_at", millis{&s.CreatedAt}},
		{"updated_at", millis{&s.UpdatedAt}},
	}
}

var secretColumns = new(Secret).columns().names()

// Secrets lists a workspace's secrets.
func (r Reader) Secrets(ctx context.Context, workspaceID string, part Part) ([]Secret, error) {
	query := `SELECT ` + secretColumns + ` FROM secrets WHERE workspace_id = $1`
	return all[Secret](ctx, r, query+part.clause("id"), workspaceID)
}

// Secret finds a workspace's secret by id or name.
func (r Reader) Secret(ctx context.Context, workspaceID, id, name string) (Secret, error) {
	return one[Secret](ctx, r, `SELECT `+secretColumns+` FROM secrets
		WHERE workspace_id = $1 AND (id = $2 OR name = $3)`, workspaceID, id, name)
}

// PutSecret stores a secret. One of the same name keeps its id and gets the new value.
func (tx Tx) PutSecret(ctx context.Context, s Secret) (Secret, error) {
	row := s.columns()
	statement := insertStatement("secrets", row) + ` ON CONFLICT (workspace_id, name)
		DO UPDATE SET sealed = excluded.sealed, updated_at = excluded.updated_at RETURNING ` + secretColumns
	return one[Secret](ctx, tx.about(OfWorkspace(s.WorkspaceID)).writing(), statement, row.fields()...)
}

// DeleteSecret removes a secret.
func (tx Tx) DeleteSecret(ctx context.Context, id string) error {
	return tx.execOneNaming(ctx, OfWorkspace, `DELETE FROM secrets WHERE id = $1 RETURNING workspace_id`, id)
}

// PersonalSecret is a member's own secret. In their calls it stands in for the workspace's secret of that name.
type PersonalSecret struct {
	Secret
	MemberID string
	// Destinations are the setups of the only servers that it may go to.
	Destinations []string
}

func (s *PersonalSecret) columns() columns {
	return append(s.Secret.columns(),
		column{"member_id", &s.MemberID},
		column{"destinations", jsonList{&s.Destinations}},
	)
}

var personalColumns = new(PersonalSecret).columns().names()

// PersonalSecrets lists the personal secrets of all of a workspace's members, oldest first.
func (r Reader) PersonalSecrets(ctx context.Context, workspaceID string) ([]PersonalSecret, error) {
	return all[PersonalSecret](ctx, r, `SELECT `+personalColumns+` FROM personal_secrets
		WHERE workspace_id = $1 ORDER BY id`, workspaceID)
}

// PutPersonalSecret is PutSecret for a member's own.
func (tx Tx) PutPersonalSecret(ctx context.Context, s PersonalSecret) (PersonalSecret, error) {
	row := s.columns()
	statement := insertStatement("personal_secrets", row) + ` ON CONFLICT (member_id, name)
		DO UPDATE SET sealed = excluded.sealed, updated_at = excluded.updated_at, destinations = excluded.destinations
		RETURNING ` + personalColumns
	return one[PersonalSecret](ctx, tx.about(OfWorkspace(s.WorkspaceID)).writing(), statement, row.fields()...)
}

// DeletePersonalSecret removes a member's own secret, named by its id or name.
func (tx Tx) DeletePersonalSecret(ctx context.Context, memberID, id, name string) error {
	return tx.execOneNaming(ctx, OfWorkspace, `DELETE FROM personal_secrets
		WHERE member_id = $1 AND (id = $2 OR name = $3) RETURNING workspace_id`, memberID, id, name)
}
