package catalog

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/upstream"
)

// prefixOwner returns the server whose prefix a tool's or prompt's name starts with, or nil.
func (l *lineup) prefixOwner(kind Kind, name string) *Source {
	if prefix, _, ok := strings.Cut(name, separator); ok && (kind == Tools || kind == Prompts) {
		return l.byPrefix[prefix]
	}
	return nil
}

// Find returns the tool or prompt with this name, or nil. It waits only for servers that the name could belong to,
// and returns an error if one of those is failing. Any tool of a server that is not connected leads to its connecting tool.
func (v View) Find(ctx context.Context, client upstream.Client, kind Kind, name string) (*Item, error) {
	l := v.current()
	candidates := l.unprefixed
	if owner := l.prefixOwner(kind, name); owner != nil {
		if candidates = []*Source{owner}; kind == Tools && owner.Spec.Locked() {
			name = withPrefix(owner.prefix, connectName(owner.Spec))
		}
	}
	item, err := v.findAmong(ctx, candidates, client, kind, name)
	if item != nil {
		if kind == Tools && l.serves(item) && v.allows(item) || kind != Tools && v.reaches(ctx, l, client, item.Source) {
			return item, nil
		}
		// What is withheld takes the way of an unknown name, and so fails like one while its server does.
		_, err = v.findAmong(ctx, candidates, client, kind, "")
	}
	if !slices.ContainsFunc(candidates, func(source *Source) bool { return v.mayUse(l, source) }) {
		err = context.Cause(ctx)
	}
	return nil, err
}

func (c *Catalog) findAmong(ctx context.Context, candidates []*Source, client upstream.Client, kind Kind, name string) (*Item, error) {
	now := c.set.Now()
	for _, source := range candidates {
		if known, _ := source.slot(client, kind).look(now, c.set.Limits.ListTTL); known.item(name) != nil {
			return known.item(name), nil
		}
	}
	// The name may be new.
	var failure error
	for _, source := range candidates {
		slot := source.slot(client, kind)
		known, r := slot.look(now, retryPause)
		if r != nil {
			known = slot.finish(ctx, r)
		}
		if item := known.item(name); item != nil {
			return item, nil
		}
		failure = cmp.Or(failure, known.err)
	}
	return nil, cmp.Or(failure, context.Cause(ctx))
}

func (s state) item(name string) *Item {
	if s.list == nil {
		return nil
	}
	return s.list.byName[name]
}

// Location is where a resource lives.
type Location struct {
	Source *Source
	// Asked is the URI as the client wrote it, and Own as the server knows it.
	Asked, Own string
}

// Locate returns the server that a URI or URI template belongs to. Beside the URIs that Tollgate shows,
// it knows the servers' own, which a model may have read in a text.
func (v View) Locate(ctx context.Context, client upstream.Client, uri string) (_ Location, found bool) {
	lineup := v.current()
	listedUnprefixed := slices.ContainsFunc(lineup.unprefixed, func(s *Source) bool { return s.slot(client, Resources).known().item(uri) != nil })
	if prefix, own := splitURI(uri); lineup.byPrefix[prefix] != nil && !listedUnprefixed && v.reaches(ctx, lineup, client, lineup.byPrefix[prefix]) {
		return Location{Source: lineup.byPrefix[prefix], Asked: uri, Own: own}, true
	}
	var candidates []*Source
	for _, source := range v.reached(ctx, lineup, client, slices.Concat(lineup.unprefixed, lineup.sources)) {
		if info := source.Info(); (info == nil || info.Offers("resources")) && !slices.Contains(candidates, source) {
			candidates = append(candidates, source)
		}
	}
	if len(candidates) > 1 {
		if source := v.lister(ctx, candidates, client, uri); source != nil {
			return Location{Source: source, Asked: uri, Own: uri}, true
		}
	}
	if len(candidates) == 1 || len(candidates) > 1 && candidates[0].prefix == "" {
		return Location{Source: candidates[0], Asked: uri, Own: uri}, true
	}
	return Location{}, false
}

// lister returns the first server that lists uri or, failing that, the one whose template has the longest start in common with it.
func (c *Catalog) lister(ctx context.Context, sources []*Source, client upstream.Client, uri string) (best *Source) {
	longest := 0
	for _, kind := range []Kind{Resources, Templates} {
		for _, known := range c.gather(ctx, sources, client, kind) {
			if known.list == nil {
				continue
			}
			for _, item := range known.list.items {
				if item.Own == uri {
					return item.Source
				}
				if start, _, _ := strings.Cut(item.Own, "{"); kind == Templates && len(start) > longest && strings.HasPrefix(uri, start) {
					best, longest = item.Source, len(start)
				}
			}
		}
	}
	return best
}
