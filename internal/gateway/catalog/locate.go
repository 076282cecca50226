package catalog

import (
	"context"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/upstream"
)

// Location is where a resource lives.
type Location struct {
	Source *Source
	// Asked is the URI as the client wrote it, and Own as the server knows it.
	Asked string
	Own   string
}

// Locate returns the server that a URI or URI template belongs to. Beside the URIs that Tollgate shows,
// it knows the servers' own, which a model may have read in a text.
func (v View) Locate(ctx context.Context, client upstream.Client, uri string) (_ Location, found bool) {
	l := v.current()
	prefix, own := splitURI(uri)
	source := l.byPrefix[prefix]
	if source != nil && !v.listsUnprefixed(l, client, uri) && v.reaches(ctx, l, client, source) {
		return Location{Source: source, Asked: uri, Own: own}, true
	}
	source = v.guessOwner(ctx, l, client, uri)
	if source == nil {
		return Location{}, false
	}
	return Location{Source: source, Asked: uri, Own: uri}, true
}

// listsUnprefixed reports whether a server with no prefix lists the URI, which then only looks as if it had one.
func (v View) listsUnprefixed(l *lineup, client upstream.Client, uri string) bool {
	return slices.ContainsFunc(l.unprefixed, func(source *Source) bool {
		return v.slot(source, client, Resources).known().item(uri) != nil
	})
}

// guessOwner returns the server that a URI with no prefix most likely belongs to, or nil.
func (v View) guessOwner(ctx context.Context, l *lineup, client upstream.Client, uri string) *Source {
	var candidates []*Source
	unprefixedFirst := slices.Concat(l.unprefixed, l.sources)
	for _, source := range v.reached(ctx, l, client, unprefixedFirst) {
		info := source.Info()
		mayHaveResources := info == nil || info.Offers("resources")
		if mayHaveResources && !slices.Contains(candidates, source) {
			candidates = append(candidates, source)
		}
	}
	switch len(candidates) {
	case 0:
		return nil
	case 1:
		return candidates[0]
	}
	if source := v.lister(ctx, candidates, client, uri); source != nil {
		return source
	}
	if candidates[0].prefix == "" {
		return candidates[0]
	}
	return nil
}

// lister returns the first server that lists uri or, failing that, the one whose template has the longest start in
// common with it.
func (v View) lister(ctx context.Context, sources []*Source, client upstream.Client, uri string) *Source {
	for _, resource := range itemsOf(v.gather(ctx, sources, client, Resources)) {
		if resource.Own == uri {
			return resource.Source
		}
	}
	var best *Source
	longest := 0
	for _, template := range itemsOf(v.gather(ctx, sources, client, Templates)) {
		if template.Own == uri {
			return template.Source
		}
		start, _, _ := strings.Cut(template.Own, "{")
		if len(start) > longest && strings.HasPrefix(uri, start) {
			best = template.Source
			longest = len(start)
		}
	}
	return best
}

func itemsOf(states []state) (items []*Item) {
	for _, known := range states {
		if known.list != nil {
			items = append(items, known.list.items...)
		}
	}
	return items
}
