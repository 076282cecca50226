package store

import (
	"context"
	"time"
)

// Workspace is a set of servers behind one URL.
type Workspace struct {
	ID          string
	Slug        string
	Name        string
	Description string
	Access      string
	// OwnerID is empty for the installation's own workspaces.
	OwnerID   string
	CreatedAt time.Time
	UpdatedAt time.Time
}

const workspaceColumns = `id, slug, name, description, access, owner_id, created_at, updated_at`

func (w *Workspace) fields() []any {
	return []any{&w.ID, &w.Slug, &w.Name, &w.Description, &w.Access, orNull{&w.OwnerID}, millis{&w.CreatedAt}, millis{&w.UpdatedAt}}
}

// Workspace finds a workspace by id or slug. A slug never looks like an id.
func (r Reader) Workspace(ctx context.Context, idOrSlug string) (Workspace, error) {
	return one[Workspace](ctx, r, `SELECT `+workspaceColumns+` FROM workspaces WHERE id = $1 OR slug = $1`, idOrSlug)
}

// Workspaces lists all workspaces, oldest first.
func (r Reader) Workspaces(ctx context.Context) ([]Workspace, error) {
	return all[Workspace](ctx, r, `SELECT `+workspaceColumns+` FROM workspaces ORDER BY id`)
}

// AddWorkspace stores a new workspace.
func (tx Tx) AddWorkspace(ctx context.Context, w Workspace) error {
	return tx.insert(ctx, "workspaces", workspaceColumns, w.fields())
}
