package catalog

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/tollgate-mcp/tollgate/internal/gateway/search"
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

type merged struct {
	List
	from []state
	// definitions are those of Items, in the form of this list's revision.
	definitions []wire.Raw
	// failures are the Problems that name no item.
	failures map[*Source]string
	index    func() *search.Index
}

func (v View) merged(ctx context.Context, l *lineup, client upstream.Client, kind Kind, revision wire.Revision) *merged {
	states := v.gather(ctx, l.sources, client, kind)
	cache := &l.merged[kind][0]
	if revision.Modern() {
		cache = &l.merged[kind][1]
	}
	cached := cache.Load()
	if cached == nil || !slices.Equal(cached.from, states) {
		cached = l.merge(states, kind, revision)
		cache.Store(cached)
	}
	return cached
}

// List asks all servers at once, each within its own deadline, and returns what answered.
func (v View) List(ctx context.Context, client upstream.Client, kind Kind, revision wire.Revision) List {
	l := v.current()
	all := v.merged(ctx, l, client, kind, revision)
	if !v.restricted() && (kind == Tools || len(l.policies) == 0) {
		return all.List
	}
	var (
		list        List
		definitions []wire.Raw
		reached     []*Source
	)
	if kind != Tools {
		reached = v.reached(ctx, l, client, l.sources)
	}
	for i, item := range all.Items {
		if kind == Tools && v.allows(item) || slices.Contains(reached, item.Source) {
			list.Items, definitions = append(list.Items, item), append(definitions, all.definitions[i])
		}
	}
	// What is withheld is not named, since the caller might not be allowed to know of it.
	for _, source := range l.sources {
		if failure := all.failures[source]; failure != "" && v.mayUse(l, source) {
			list.Problems = append(list.Problems, failure)
		}
	}
	list.JSON = wire.Array(definitions)
	return list
}

// Search returns the caller's tools that best match a query.
func (v View) Search(ctx context.Context, client upstream.Client, query string, limit int) (found []*Item) {
	all := v.merged(ctx, v.current(), client, Tools, wire.Latest)
	for _, i := range all.index().Search(query, limit, func(i int) bool { return v.allows(all.Items[i]) }) {
		found = append(found, all.Items[i])
	}
	return found
}

func (c *Catalog) gather(ctx context.Context, sources []*Source, client upstream.Client, kind Kind) []state {
	now, states := c.set.Now(), make([]state, len(sources))
	var waits []func()
	for i, source := range sources {
		slot := source.slot(client, kind)
		known, r := slot.look(now, c.set.Limits.ListTTL)
		if states[i] = known; r != nil && r.needed {
			waits = append(waits, func() { states[i] = slot.finish(ctx, r) })
		} else if r != nil {
			waits = append(waits, func() { states[i] = slot.await(ctx, r, shortWait) })
		}
	}
	for _, wait := range waits {
		wait()
	}
	return states
}

func (l *lineup) merge(states []state, kind Kind, revision wire.Revision) *merged {
	m, taken := &merged{from: states, failures: map[*Source]string{}}, map[string]bool{}
	for i, source := range l.sources {
		if err := states[i].err; err != nil {
			m.Problems, m.failures[source] = append(m.Problems, err.Error()), err.Error()
		}
		if states[i].list == nil {
			continue
		}
		withheld := slices.Clone(states[i].list.withheld)
		for _, item := range states[i].list.items {
			owner := l.prefixOwner(kind, item.Name)
			switch {
			case taken[item.Name] || owner != nil && owner != source:
				withheld = append(withheld, fmt.Sprintf("%.80q: the name belongs to another server; set a prefix", item.Name))
			case kind == Tools && !l.serves(item):
			case revision.Modern():
				m.Items, m.definitions = append(m.Items, item), append(m.definitions, item.Definition)
			default:
				m.Items, m.definitions = append(m.Items, item), append(m.definitions, item.legacy)
			}
			taken[item.Name] = taken[item.Name] || owner == nil
		}
		// Even a tool's name is its server's text, so that of one which waits for approval is not shown.
		if waiting := len(l.changes(source, states[i].list)); waiting > 0 && kind == Tools {
			withheld = append(withheld, fmt.Sprintf("%d new or changed tools, until they are approved", waiting))
		}
		for _, reason := range withheld {
			m.Problems = append(m.Problems, fmt.Sprintf("Withheld from the server %q: %s", source.Spec.Slug, reason))
		}
	}
	m.JSON, m.index = wire.Array(m.definitions), sync.OnceValue(func() *search.Index { return search.NewIndex(m.definitions) })
	return m
}

// Refresh renews in the background the lists that clients have read, so that listeners hear of changes that a server does not announce.
func (v View) Refresh() {
	now := v.set.Now()
	for _, source := range v.Sources() {
		for kind, slot := range source.shared {
			if Kind(kind) == Tools || slot.known() != (state{}) {
				slot.look(now, v.set.Limits.ListTTL)
			}
		}
	}
}
