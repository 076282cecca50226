package catalog

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tollgate-mcp/tollgate/internal/gateway/search"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// merged is the list of one kind over all of a lineup's servers, before any caller's own rules.
type merged struct {
	List
	// from is what each server had listed. The merged list holds for as long as that stays the same.
	from []state
	// definitions are those of Items, in the form of this list's revision.
	definitions []wire.Raw
	// failures are the Problems that name no item.
	failures map[*Source]string
	index    func() *search.Index
}

// mergedLists caches a lineup's lists. One with a client's own tools in it has a place apart, so that it never pushes
// out the one that most clients get.
type mergedLists [kindCount]struct {
	usual, withOwn struct{ legacy, modern atomic.Pointer[merged] }
}

func (m *mergedLists) of(kind Kind, revision wire.Revision, states []state) *atomic.Pointer[merged] {
	forms := &m[kind].usual
	if slices.ContainsFunc(states, func(s state) bool { return s.list != nil && s.list.isOwn }) {
		forms = &m[kind].withOwn
	}
	if revision.Modern() {
		return &forms.modern
	}
	return &forms.legacy
}

// wordsFor returns a server's failure as its caller is told it. A failure with a URL is only ever that of a source
// which belongs to one person.
func wordsFor(err error) string {
	if failure, ok := errors.AsType[*upstream.Failure](err); ok {
		return failure.ForCaller()
	}
	return err.Error()
}

// merged returns a lineup's list, from its cache if no server's own list has changed.
func (v View) merged(
	ctx context.Context, l *lineup, client upstream.Client, kind Kind, revision wire.Revision,
) *merged {
	states := v.gather(ctx, l.sources, client, kind)
	cache := l.merged.of(kind, revision, states)
	cached := cache.Load()
	if cached == nil || !slices.Equal(cached.from, states) {
		cached = l.merge(states, kind, revision)
		cache.Store(cached)
	}
	return cached
}

func (l *lineup) merge(states []state, kind Kind, revision wire.Revision) *merged {
	m := &merged{from: states, failures: map[*Source]string{}}
	taken := map[string]bool{}
	for i, source := range l.sources {
		if err := states[i].err; err != nil {
			m.failures[source] = wordsFor(err)
			m.Problems = append(m.Problems, m.failures[source])
		}
		if states[i].list == nil {
			continue
		}
		served, withheld := l.sift(source, states[i].list, kind, taken)
		for _, item := range served {
			m.Items = append(m.Items, item)
			m.definitions = append(m.definitions, item.definitionFor(revision))
		}
		for _, reason := range withheld {
			m.Problems = append(m.Problems, fmt.Sprintf("Withheld from the server %q: %s", source.Spec.Slug, reason))
		}
	}
	m.JSON = wire.Array(m.definitions)
	m.index = sync.OnceValue(func() *search.Index { return search.NewIndex(m.definitions) })
	return m
}

// sift returns those of one server's items that the workspace serves, and what to say of the others.
// A name that starts with a server's prefix is that server's. Any other goes to the first to list it, and into taken.
func (l *lineup) sift(
	source *Source, list *listing, kind Kind, taken map[string]bool,
) (served []*Item, withheld []string) {
	withheld = slices.Clone(list.withheld)
	for _, item := range list.items {
		owner := l.prefixOwner(kind, item.Name)
		isAnothers := owner != nil && owner != source
		if isAnothers || taken[item.Name] {
			withheld = append(withheld, fmt.Sprintf("%.80q: the name belongs to another server; set a prefix", item.Name))
			continue
		}
		if owner == nil {
			taken[item.Name] = true
		}
		if kind != Tools || l.serves(item) {
			served = append(served, item)
		}
	}
	if kind != Tools {
		return served, withheld
	}
	if waiting := l.changes(source, list); len(waiting) > 0 {
		withheld = append(withheld, waiting.describe())
	}
	return served, withheld
}
