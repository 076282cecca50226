package catalog

import (
	"maps"
	"reflect"
	"slices"
	"sync/atomic"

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
	// merged caches each list as bytes, for older and for modern clients.
	merged *[kindCount][2]atomic.Pointer[merged]
}

// policy is the part of a server's settings that can change without a new connection.
type policy struct {
	rules *toolrules.Set
	pins  map[string]string
}

func (p *policy) equal(other *policy) bool {
	return p.rules.Equal(other.rules) && reflect.DeepEqual(p.pins, other.pins)
}

// newLineup takes from old, which may be nil, the sources whose settings are the same, with their sessions and lists.
// For the other servers, find returns a source.
func newLineup(snapshot *workspace.Snapshot, specs []workspace.Server, old *lineup, find func(workspace.Server) *Source) *lineup {
	l := &lineup{
		epoch:    snapshot.Epoch,
		declared: snapshot.Declared,
		plans:    snapshot.Plans,
		byPrefix: map[string]*Source{},
		policies: map[*Source]*policy{},
		merged:   new([kindCount][2]atomic.Pointer[merged]),
	}
	for _, spec := range specs {
		wanted := &policy{rules: toolrules.New(spec.Rules), pins: spec.Pins}
		spec.Rules, spec.Pins = config.Rules{}, nil
		source := old.sourceFor(spec)
		if source == nil {
			source = find(spec)
		}
		if l.sources = append(l.sources, source); source.prefix == "" {
			l.unprefixed = append(l.unprefixed, source)
		} else {
			l.byPrefix[source.prefix] = source
		}
		if wanted.rules != nil || spec.Pin {
			l.policies[source] = wanted
		}
	}
	if l.sameAs(old) && old.merged != nil {
		l.merged, l.policies = old.merged, old.policies
	}
	return l
}

func (l *lineup) sourceFor(spec workspace.Server) *Source {
	if l == nil {
		return nil
	}
	if i := slices.IndexFunc(l.sources, func(s *Source) bool { return s.Spec.Slug == spec.Slug }); i >= 0 && reflect.DeepEqual(l.sources[i].Spec, spec) {
		return l.sources[i]
	}
	return nil
}

func (l *lineup) sameAs(other *lineup) bool {
	return other != nil && slices.Equal(l.sources, other.sources) && maps.EqualFunc(l.policies, other.policies, (*policy).equal)
}

// without returns the sources that are in none of the other lineups.
func (l *lineup) without(others ...*lineup) []*Source {
	return slices.DeleteFunc(slices.Clone(l.sources), func(source *Source) bool {
		return slices.ContainsFunc(others, func(other *lineup) bool { return slices.Contains(other.sources, source) })
	})
}

// serves reports whether the workspace lets anyone use a tool.
func (l *lineup) serves(tool *Item) bool {
	p := l.policies[tool.Source]
	return p == nil || tool.passes(p.rules) && !p.withholds(tool)
}
