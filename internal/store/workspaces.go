package store

import (
	"context"
	"slices"
	"time"
)

// Workspace is a set of servers behind one URL.
type Workspace struct {
	ID          string
	Slug        string
	Name        string
	Description string
	// Access says who may sign in, as a config.Access. The settings file may override it.
	Access string
	// OwnerID is empty for the installation's own workspaces.
	OwnerID   string
	CreatedAt time.Time
	UpdatedAt time.Time
	// ToolSearch has clients search for tools, in place of getting the whole list.
	ToolSearch bool
}

func (w *Workspace) columns() columns {
	return columns{
		{"id", &w.ID},
		{"slug", &w.Slug},
		{"name", &w.Name},
		{"description", &w.Description},
		{"access", &w.Access},
		{"owner_id", orNull{&w.OwnerID}},
		{"created_at", millis{&w.CreatedAt}},
		{"updated_at", millis{&w.UpdatedAt}},
		{"tool_search", &w.ToolSearch},
	}
}

var workspaceColumns = new(Workspace).columns().names()

// Workspace finds a workspace by id or slug. A slug never looks like an id.
func (r Reader) Workspace(ctx context.Context, idOrSlug string) (Workspace, error) {
	return one[Workspace](ctx, r, `SELECT `+workspaceColumns+` FROM workspaces
		WHERE id = $1 OR slug = $1`, idOrSlug)
}

// EachWorkspaceRef visits the id and the slug of every workspace.
func (r Reader) EachWorkspaceRef(ctx context.Context, visit func(string)) error {
	return r.eachText(ctx, visit, `SELECT id FROM workspaces UNION ALL SELECT slug FROM workspaces`)
}

// WorkspaceSlugs returns the slugs of those workspaces that still exist, by id. An id may be given many times.
func (r Reader) WorkspaceSlugs(ctx context.Context, ids []string) (map[string]string, error) {
	distinct := slices.Compact(slices.Sorted(slices.Values(ids)))
	slugs := map[string]string{}
	for chunk := range slices.Chunk(distinct, keysPerQuery) {
		args := asArgs(chunk)
		query := `SELECT ` + workspaceColumns + ` FROM workspaces WHERE id IN (` + placeholders(1, len(chunk)) + `)`
		found, err := all[Workspace](ctx, r, query, args...)
		if err != nil {
			return nil, err
		}
		for _, w := range found {
			slugs[w.ID] = w.Slug
		}
	}
	return slugs, nil
}

// CountedWorkspace is a workspace with the number of its links.
type CountedWorkspace struct {
	Workspace
	Links int
}

func (w *CountedWorkspace) columns() columns {
	const links = `(SELECT COUNT(*) FROM links WHERE workspace_id = workspaces.id)`
	return append(w.Workspace.columns(), column{links, &w.Links})
}

var countedWorkspaces = `SELECT ` + new(CountedWorkspace).columns().names() + ` FROM workspaces `

// Workspaces lists the workspaces that a person has joined, together with some further ones. For an empty account id,
// it lists all.
func (r Reader) Workspaces(
	ctx context.Context, accountID string, furtherIDs []string, part Part,
) ([]CountedWorkspace, error) {
	if accountID == "" {
		return all[CountedWorkspace](ctx, r, countedWorkspaces+part.clause("id"))
	}
	// The empty id matches no workspace. It is there because SQL has no empty list.
	args := []any{accountID, ""}
	for _, id := range furtherIDs {
		args = append(args, id)
	}
	theirs := `WHERE id IN (` + joinedBy + `
		UNION SELECT id FROM workspaces WHERE id IN (` + placeholders(2, len(args)-1) + `))`
	return all[CountedWorkspace](ctx, r, countedWorkspaces+theirs+part.clause("id"), args...)
}

// UnjoinedWorkspaces lists the workspaces that a person has not joined, and that could be open to them all the same:
// the ones whose stored access is licensed, and the installation's own, whose access the settings may set.
func (r Reader) UnjoinedWorkspaces(ctx context.Context, accountID string) ([]CountedWorkspace, error) {
	return all[CountedWorkspace](ctx, r, countedWorkspaces+`
		WHERE (access = 'licensed' OR owner_id IS NULL) AND id NOT IN (`+joinedBy+`)`, accountID)
}

// WorkspacesUsedBy lists the workspaces that a person has joined and does not manage.
func (r Reader) WorkspacesUsedBy(ctx context.Context, accountID string) ([]Workspace, error) {
	return all[Workspace](ctx, r, `SELECT `+workspaceColumns+` FROM workspaces
		WHERE id IN (`+joinedBy+` AND role = 'member')`, accountID)
}

// ManagesAWorkspace reports whether a person is a manager of any workspace.
func (r Reader) ManagesAWorkspace(ctx context.Context, accountID string) (bool, error) {
	return r.exists(ctx, managedBy, accountID)
}

// CountOwnedWorkspaces says how many workspaces count against a person's plan.
func (r Reader) CountOwnedWorkspaces(ctx context.Context, ownerID string) (int64, error) {
	return r.number(ctx, `SELECT COUNT(*) FROM workspaces WHERE owner_id = $1`, ownerID)
}

// SlugTaken reports whether a workspace has, or ever had, this slug.
func (r Reader) SlugTaken(ctx context.Context, slug string) (bool, error) {
	return r.exists(ctx, `SELECT 1 FROM workspaces WHERE slug = $1
		UNION ALL SELECT 1 FROM retired_slugs WHERE slug = $1`, slug)
}

// AddWorkspace stores a new workspace.
func (tx Tx) AddWorkspace(ctx context.Context, w Workspace) error {
	return tx.about(NewWorkspaces).insert(ctx, "workspaces", w.columns())
}

// UpdateWorkspace stores a changed workspace.
func (tx Tx) UpdateWorkspace(ctx context.Context, w Workspace) error {
	return tx.about(OfWorkspace(w.ID), NewWorkspaces).update(ctx, "workspaces", w.columns())
}

// DeleteWorkspace removes a workspace with all that is in it. Its slug is never given out again, so that a client
// that still has the URL cannot end up in a stranger's workspace.
func (tx Tx) DeleteWorkspace(ctx context.Context, w Workspace) error {
	tx = tx.about(OfWorkspace(w.ID), Teams)
	if _, err := tx.execNaming(ctx, OfRow, `DELETE FROM tokens WHERE workspace_id = $1 RETURNING id`, w.ID); err != nil {
		return err
	}
	const retire = `INSERT INTO retired_slugs (slug) VALUES ($1) ON CONFLICT DO NOTHING`
	if _, err := tx.exec(ctx, retire, w.Slug); err != nil {
		return err
	}
	return tx.execOne(ctx, `DELETE FROM workspaces WHERE id = $1`, w.ID)
}
