package store

import "context"

// Place names a server in a workspace.
type Place struct {
	WorkspaceID string
	// Server is a link's id, or a declared server's slug. LinkID is empty for the second.
	Server, LinkID string
}

func (p *Place) fields() []any { return []any{orNull{&p.WorkspaceID}, &p.Server, orNull{&p.LinkID}} }

// Pins are a server's approved tools: each one's own name, and its definition in canonical form.
type Pins struct {
	Place
	Tools map[string]string
}

const pinColumns = `workspace_id, server, link_id, tools`

func (p *Pins) fields() []any { return append(p.Place.fields(), asJSON[map[string]string]{&p.Tools}) }

// Pins finds a server's.
func (r Reader) Pins(ctx context.Context, at Place) (Pins, error) {
	return one[Pins](ctx, r, `SELECT `+pinColumns+` FROM pins WHERE workspace_id = $1 AND server = $2`, at.WorkspaceID, at.Server)
}

// PutPins stores a server's, in place of any that it had.
func (tx Tx) PutPins(ctx context.Context, p Pins) error {
	return insertAll(ctx, tx, "pins", pinColumns, []Pins{p}, `ON CONFLICT (workspace_id, server) DO UPDATE SET tools = excluded.tools`)
}
