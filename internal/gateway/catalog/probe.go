package catalog

import (
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
)

// Probe connects to a server afresh, past every cache, and returns its tools' own names.
func (s *Set) Probe(ctx context.Context, server workspace.Server) ([]string, error) {
	found, err := s.Inspect(ctx, server)
	return found.Tools, err
}

// Inspection is what a server has.
type Inspection struct {
	// Tools are the own names of its tools, and ReadOnly those of them that change nothing.
	Tools, ReadOnly []string
	// FullNames are those of the tools that have one.
	FullNames []string
	// Withheld says of each tool that is left out why that is.
	Withheld []string
	// BaseURL is set for a REST API.
	BaseURL string
}

// Inspect is Probe with more to tell. It sends a REST API nothing, and only reads its document.
func (s *Set) Inspect(ctx context.Context, server workspace.Server) (found Inspection, _ error) {
	if server.Locked() {
		if _, _, err := s.Connections.Discover(ctx, server); err != nil {
			return found, errors.New(fault.From(err).Message)
		}
	}
	alone := newCatalog(s, "(test)")
	alone.probing = true
	source := newSource(alone, server, nil)
	defer s.retire([]*Source{source})

	list, err := source.shared[Tools].read(ctx)
	if status, ok := errors.AsType[upstream.StatusError](err); ok {
		return found, status
	}
	if err != nil {
		return found, err
	}
	found = Inspection{Tools: []string{}, FullNames: FullNames(list.items), Withheld: list.withheld}
	for _, tool := range list.items {
		found.Tools = append(found.Tools, tool.Own)
		if tool.readOnly {
			found.ReadOnly = append(found.ReadOnly, tool.Own)
		}
	}
	if list.api != nil {
		found.BaseURL = list.api.BaseURL
	}
	return found, nil
}

// Health is what is known of a server.
type Health struct {
	// Listed is set once its tools have been read, and Failing while they cannot be.
	Listed  bool
	Failing bool
	// Tools counts its tools, and Waiting those of them that wait for approval.
	Tools   int
	Waiting int
	// Withheld says of each tool that cannot be served why that is.
	Withheld []string
	// Connected is set for an oauth server at which the viewer has a connection.
	Connected   bool
	LastFailure *upstream.Failure
}

// Health returns that of each server as this process last saw it, by slug. It waits for none of them.
func (v View) Health() map[string]Health {
	l := v.current()
	all := map[string]Health{}
	for _, source := range l.sources {
		known := source.shared[Tools].known()
		health := Health{
			Failing:     known.err != nil,
			Connected:   source.Spec.ConnectionID != "",
			LastFailure: source.LastFailure(),
		}
		if known.list != nil && !source.Spec.Locked() {
			health.Listed = true
			health.Tools = len(known.list.items)
			health.Withheld = known.list.withheld
			health.Waiting = len(l.changes(source, known.list))
		}
		all[source.Spec.Slug] = health
	}
	return all
}
