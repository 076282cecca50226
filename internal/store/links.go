package store

import (
	"context"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
)

// Link is a registry server's place in a workspace.
//
// A new option for a link belongs in config.Controls if the settings file can have it too. Controls are stored and
// carried whole, so such an option needs no migration, and no change in this package.
type Link struct {
	ID          string
	WorkspaceID string
	ServerID    string
	// AddedBy is the account that added the server, or empty for an administrator.
	// The link works only while that account may see the server.
	AddedBy string
	// Prefix goes before the names of the server's tools.
	Prefix string
	// InjectSecrets names the only secrets of the workspace that the server gets.
	InjectSecrets []string
	Enabled       bool
	// DisplayOrder sorts a workspace's links, lowest first.
	DisplayOrder int
	// ApprovedSetup is the Server.Setup that the workspace has agreed to.
	ApprovedSetup string
	CreatedAt     time.Time
	Controls      config.Controls
	// Server is read with the link. Storing the link does not store it.
	Server Server
}

// stored lists the columns of the table links.
func (l *Link) stored() columns {
	return columns{
		{"id", &l.ID},
		{"workspace_id", &l.WorkspaceID},
		{"server_id", &l.ServerID},
		{"added_by", orNull{&l.AddedBy}},
		{"prefix", &l.Prefix},
		{"inject_secrets", jsonList{&l.InjectSecrets}},
		{"enabled", &l.Enabled},
		{"display_order", &l.DisplayOrder},
		{"approved_revision", &l.ApprovedSetup},
		{"created_at", millis{&l.CreatedAt}},
		{"controls", asJSON[config.Controls]{&l.Controls}},
	}
}

func (l *Link) columns() columns { return append(l.stored(), l.Server.columns()...) }

var selectLinks = `SELECT ` + new(Link).stored().namesIn("links") + `, ` + new(Server).columns().namesIn("servers") + `
	FROM links JOIN servers ON servers.id = server_id `

// Links lists a workspace's links, in the order of their tools.
func (r Reader) Links(ctx context.Context, workspaceID string) ([]Link, error) {
	return all[Link](ctx, r, selectLinks+`WHERE workspace_id = $1 ORDER BY display_order, links.id`, workspaceID)
}

// AddLink stores a new link.
func (tx Tx) AddLink(ctx context.Context, l Link) error {
	return tx.about(OfWorkspace(l.WorkspaceID)).insert(ctx, "links", l.stored())
}

// UpdateLink stores a changed link.
func (tx Tx) UpdateLink(ctx context.Context, l Link) error {
	return tx.about(OfWorkspace(l.WorkspaceID)).update(ctx, "links", l.stored())
}

// DeleteLink removes a link.
func (tx Tx) DeleteLink(ctx context.Context, id string) error {
	return tx.execOneNaming(ctx, OfWorkspace, `DELETE FROM links WHERE id = $1 RETURNING workspace_id`, id)
}

// CarryApprovals approves a server's new setup wherever its editor could have approved it anyway: in the workspaces
// that they manage and, for an administrator, in the installation's own. It moves only links that had approved from.
func (tx Tx) CarryApprovals(ctx context.Context, editorID string, isAdmin bool, serverID, from, to string) error {
	tx = tx.about(OfRow(serverID))
	_, err := tx.exec(ctx, `UPDATE links SET approved_revision = $5 WHERE server_id = $3 AND approved_revision = $4
		AND (workspace_id IN (`+managedBy+`)
			OR ($2 AND workspace_id IN (SELECT id FROM workspaces WHERE owner_id IS NULL)))`,
		editorID, isAdmin, serverID, from, to)
	return err
}
