package store

import "context"

// ClientBinding says where the secret of a server's configured OAuth client may go.
type ClientBinding struct {
	Place
	ClientID string
	// Destination is a hash of the token endpoint.
	Destination string
}

func (b *ClientBinding) columns() columns {
	return append(b.Place.columns(), column{"client_id", &b.ClientID}, column{"destination", &b.Destination})
}

var clientBindingColumns = new(ClientBinding).columns().names()

// ClientBinding finds that of a server.
func (r Reader) ClientBinding(ctx context.Context, at Place) (ClientBinding, error) {
	return one[ClientBinding](ctx, r, `SELECT `+clientBindingColumns+` FROM client_bindings
		WHERE workspace_id = $1 AND server = $2`, at.WorkspaceID, at.Server)
}

// PutClientBinding stores a server's binding, in place of any that it had.
func (tx Tx) PutClientBinding(ctx context.Context, b ClientBinding) error {
	return insertAll(ctx, tx, "client_bindings", []ClientBinding{b}, `ON CONFLICT (workspace_id, server)
		DO UPDATE SET client_id = excluded.client_id, destination = excluded.destination`)
}
