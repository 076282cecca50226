package catalog

import (
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/workspace"
)

// Probe connects to a server afresh, past every cache, and returns its tools' own names.
func (s *Set) Probe(ctx context.Context, server workspace.Server) (names []string, _ error) {
	source := newSource(newCatalog(s, "(test)"), server)
	defer s.retire([]*Source{source})
	list, err := source.shared[Tools].read(ctx)
	if status, ok := errors.AsType[upstream.StatusError](err); ok {
		return nil, status
	} else if err != nil {
		return nil, err
	}
	names = []string{}
	for _, tool := range list.items {
		names = append(names, tool.Own)
	}
	return names, nil
}

// ToolCounts returns how many tools each of a workspace's servers had when it was last listed, by slug. It asks none of them.
func (s *Set) ToolCounts(snapshot *workspace.Snapshot) map[string]int {
	counts := map[string]int{}
	for _, source := range s.For(snapshot).Sources() {
		if list := source.shared[Tools].known().list; list != nil {
			counts[source.Spec.Slug] = len(list.items)
		}
	}
	return counts
}
