package store

import (
	"context"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
)

// Link is a registry server's place in a workspace.
type Link struct {
	ID          string
	WorkspaceID string
	ServerID    string
	// AddedBy is the account whose right to the server the link rests on, or empty for an admin.
	AddedBy       string
	Prefix        string
	InjectSecrets []string
	Enabled       bool
	DisplayOrder  int
	// ApprovedSetup is the Server.Revision that the workspace has agreed to.
	ApprovedSetup string
	CreatedAt     time.Time
	Controls      config.Controls
	// Server is only read.
	Server Server
}

const linkColumns = `id, workspace_id, server_id, added_by, prefix, inject_secrets, enabled, display_order, approved_revision, created_at, controls`

func (l *Link) stored() []any {
	return []any{
		&l.ID, &l.WorkspaceID, &l.ServerID, orNull{&l.AddedBy}, &l.Prefix, jsonList{&l.InjectSecrets}, &l.Enabled, &l.DisplayOrder,
		&l.ApprovedSetup, millis{&l.CreatedAt}, asJSON[config.Controls]{&l.Controls},
	}
}

func (l *Link) fields() []any { return append(l.stored(), l.Server.fields()...) }

// Links lists a workspace's links, in the order of their tools.
func (r Reader) Links(ctx context.Context, workspaceID string) ([]Link, error) {
	return all[Link](ctx, r, `SELECT `+of("links", linkColumns)+`, `+of("servers", serverColumns)+`
		FROM links JOIN servers ON servers.id = server_id WHERE workspace_id = $1 ORDER BY display_order, links.id`, workspaceID)
}

// AddLink stores a new link.
func (tx Tx) AddLink(ctx context.Context, l Link) error {
	return tx.insert(ctx, "links", linkColumns, l.stored())
}

// UpdateLink stores a changed link.
func (tx Tx) UpdateLink(ctx context.Context, l Link) error {
	return tx.update(ctx, "links", linkColumns, l.stored())
}

// DeleteLink removes a link.
func (tx Tx) DeleteLink(ctx context.Context, id string) error {
	return tx.execOne(ctx, `DELETE FROM links WHERE id = $1`, id)
}

// CarryApprovals moves a server's links from one revision to the next, in the workspaces that the editor manages
// and, if the editor is an admin, in the installation's own.
func (tx Tx) CarryApprovals(ctx context.Context, editorID string, isAdmin bool, serverID, from, to string) error {
	_, err := tx.exec(ctx, `UPDATE links SET approved_revision = $5 WHERE server_id = $3 AND approved_revision = $4
		AND (workspace_id IN (`+managedBy+`) OR $2 AND workspace_id IN (SELECT id FROM workspaces WHERE owner_id IS NULL))`,
		editorID, isAdmin, serverID, from, to)
	return err
}
