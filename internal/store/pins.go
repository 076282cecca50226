package store

import "context"

// Place names a server in a workspace.
type Place struct {
	WorkspaceID string
	// Server is a link's id, or the slug of a server that the settings file declares.
	Server string
	// LinkID is empty for a declared server. It lets the database delete what belongs to a link along with the link.
	LinkID string
}

func (p *Place) columns() columns {
	return columns{
		{"workspace_id", orNull{&p.WorkspaceID}},
		{"server", &p.Server},
		{"link_id", orNull{&p.LinkID}},
	}
}

// Pins are a server's approved tools: each one's own name, and its definition in canonical form.
type Pins struct {
	Place
	Tools map[string]string
}

func (p *Pins) columns() columns {
	return append(p.Place.columns(), column{"tools", asJSON[map[string]string]{&p.Tools}})
}

var pinColumns = new(Pins).columns().names()

// Pins finds the approved tools of a server.
func (r Reader) Pins(ctx context.Context, at Place) (Pins, error) {
	return one[Pins](ctx, r, `SELECT `+pinColumns+` FROM pins
		WHERE workspace_id = $1 AND server = $2`, at.WorkspaceID, at.Server)
}

// PutPins stores a server's approved tools, in place of any that it had.
func (tx Tx) PutPins(ctx context.Context, p Pins) error {
	return insertAll(ctx, tx.about(OfWorkspace(p.WorkspaceID)), "pins", []Pins{p},
		`ON CONFLICT (workspace_id, server) DO UPDATE SET tools = excluded.tools`)
}
