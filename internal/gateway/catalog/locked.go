package catalog

import (
	"context"

	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// locked stands for an oauth server to someone who has not connected it. It has one tool, whose calls package
// toolcall answers.
type locked struct{ workspace.Server }

// connectName is that tool's own name. Without a prefix it needs the server's in it all the same.
func connectName(spec workspace.Server) string {
	if spec.NamePrefix() == "" {
		return withPrefix(spec.Slug, "connect")
	}
	return "connect"
}

func (l locked) Definition() wire.Raw {
	description := "Gives the URL at which the user connects their own " + l.Slug + " account. " +
		"That server's tools appear once they have."
	return wire.Fields(
		wire.Field("name", wire.String(connectName(l.Server))),
		wire.Field("description", wire.String(description)),
		wire.Field("inputSchema", wire.Raw(`{"type":"object","properties":{}}`)),
		wire.Field("annotations", wire.Raw(`{"readOnlyHint":true}`)),
	)
}

func (locked) Run(context.Context, wire.Raw, func(int, int, string)) (wire.Object, error) {
	return nil, upstream.Problem("is not connected")
}
