package catalog

import (
	"maps"
	"reflect"
	"slices"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth/toolrules"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

// lineup is the servers of one snapshot, as everyone or as one person reaches them. It never changes.
type lineup struct {
	epoch    store.Epoch
	declared bool
	// plans are those that were read together with its declared servers.
	plans      *plan.Table
	sources    []*Source
	byPrefix   map[string]*Source
	unprefixed []*Source
	// policies holds those of the servers that have rules or pins.
	policies map[*Source]*policy
	merged   *mergedLists
}

// policy is the part of a server's settings that can change without a new connection.
type policy struct {
	rules *toolrules.Set
	pins  map[string]string
	base  string
}

func (p *policy) equal(other *policy) bool {
	return p.rules.Equal(other.rules) && reflect.DeepEqual(p.pins, other.pins) && p.base == other.base
}

// newLineup takes from old, which may be nil, the sources whose settings are the same, with their sessions and lists.
// For the other servers, find returns a source.
func newLineup(
	snapshot *workspace.Snapshot, specs []workspace.Server, old *lineup, find func(workspace.Server) *Source,
) *lineup {
	l := &lineup{
		epoch:    snapshot.Epoch,
		declared: snapshot.Declared,
		plans:    snapshot.Plans,
		byPrefix: map[string]*Source{},
		policies: map[*Source]*policy{},
		merged:   new(mergedLists),
	}
	for _, spec := range specs {
		// The policy is kept apart, so that a change to it does not make the server a different one.
		wanted := &policy{rules: toolrules.New(spec.Rules), pins: spec.Pins, base: spec.ApprovedBase}
		spec.Rules = config.Rules{}
		spec.Pins = nil
		spec.ApprovedBase = ""

		source := old.sourceFor(spec)
		if source == nil {
			source = find(spec)
		}
		l.add(source)
		if wanted.rules != nil || spec.Pin || spec.FollowsDocument() {
			l.policies[source] = wanted
		}
	}
	if l.sameAs(old) && old.merged != nil {
		l.merged = old.merged
		l.policies = old.policies
	}
	return l
}

func (l *lineup) add(source *Source) {
	l.sources = append(l.sources, source)
	if source.prefix == "" {
		l.unprefixed = append(l.unprefixed, source)
	} else {
		l.byPrefix[source.prefix] = source
	}
}

// covers reports whether the lineup is that of this snapshot or a later one.
func (l *lineup) covers(snapshot *workspace.Snapshot) bool {
	return l.byPrefix != nil && l.epoch >= snapshot.Epoch
}

// bySlug returns the source of the server with this slug, or nil.
func (l *lineup) bySlug(slug string) *Source {
	for _, source := range l.sources {
		if source.Spec.Slug == slug {
			return source
		}
	}
	return nil
}

// sourceFor returns the source that has exactly these settings, or nil.
func (l *lineup) sourceFor(spec workspace.Server) *Source {
	if l == nil {
		return nil
	}
	source := l.bySlug(spec.Slug)
	if source == nil || !reflect.DeepEqual(source.Spec, spec) {
		return nil
	}
	return source
}

func (l *lineup) sameAs(other *lineup) bool {
	if other == nil {
		return false
	}
	return slices.Equal(l.sources, other.sources) && maps.EqualFunc(l.policies, other.policies, (*policy).equal)
}

// without returns the sources that the other lineup lacks.
func (l *lineup) without(other *lineup) (rest []*Source) {
	for _, source := range l.sources {
		if !slices.Contains(other.sources, source) {
			rest = append(rest, source)
		}
	}
	return rest
}

// serves reports whether the workspace lets anyone use a tool.
func (l *lineup) serves(tool *Item) bool {
	p := l.policies[tool.Source]
	if p == nil {
		return true
	}
	return tool.passes(p.rules) && !p.withholds(tool) && !p.hasMoved(tool)
}
