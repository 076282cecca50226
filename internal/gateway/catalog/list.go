package catalog

import (
	"context"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// List is the merged list of one kind.
type List struct {
	Items []*Item
	// JSON is the array of their definitions.
	JSON wire.Raw
	// Problems names each server that failed, and each item that was withheld.
	Problems []string
}

// List asks all servers at once, each within its own deadline, and returns what answered.
func (v View) List(ctx context.Context, client upstream.Client, kind Kind, revision wire.Revision) List {
	l := v.current()
	all := v.merged(ctx, l, client, kind, revision)
	// The servers' own rules on tools are in the merged list already.
	seesAll := !v.restricted() && (kind == Tools || len(l.policies) == 0)
	if seesAll {
		return all.List
	}

	permits := v.allows
	if kind != Tools {
		reached := v.reached(ctx, l, client, l.sources)
		permits = func(item *Item) bool { return slices.Contains(reached, item.Source) }
	}
	var list List
	var definitions []wire.Raw
	for i, item := range all.Items {
		if permits(item) {
			list.Items = append(list.Items, item)
			definitions = append(definitions, all.definitions[i])
		}
	}
	list.JSON = wire.Array(definitions)

	// What is withheld is not named, since the caller might not be allowed to know of it.
	for _, source := range l.sources {
		failure := all.failures[source]
		if failure != "" && v.mayUse(l, source) {
			list.Problems = append(list.Problems, failure)
		}
	}
	return list
}

// Search returns the caller's tools that best match a query.
func (v View) Search(ctx context.Context, client upstream.Client, query string, limit int) (found []*Item) {
	all := v.merged(ctx, v.current(), client, Tools, wire.Latest)
	allowed := func(i int) bool { return all.Items[i].forModels && v.allows(all.Items[i]) }
	for _, i := range all.index().Search(query, limit, allowed) {
		found = append(found, all.Items[i])
	}
	return found
}

// gather returns what each source lists. It starts every reading that is due before it waits for any.
func (v View) gather(ctx context.Context, sources []*Source, client upstream.Client, kind Kind) []state {
	now := v.set.Now()
	states := make([]state, len(sources))
	var waits []func()
	for i, source := range sources {
		slot := v.slot(source, client, kind)
		known, reading := slot.look(now, v.set.Limits.ListTTL)
		switch {
		case reading == nil:
			states[i] = known
		case reading.needed:
			waits = append(waits, func() { states[i] = slot.finish(ctx, reading) })
		default:
			waits = append(waits, func() { states[i] = slot.await(ctx, reading, shortWait) })
		}
	}
	for _, wait := range waits {
		wait()
	}
	return states
}

// Refresh renews in the background the lists that clients have read, so that listeners hear of changes that a server
// does not announce.
func (v View) Refresh() {
	now := v.set.Now()
	for _, source := range v.Sources() {
		for kind, slot := range source.shared {
			wasRead := slot.known() != state{}
			if Kind(kind) == Tools || wasRead {
				slot.look(now, v.set.Limits.ListTTL)
			}
		}
	}
}
