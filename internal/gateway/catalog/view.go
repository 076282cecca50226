package catalog

import (
	"context"
	"errors"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/auth/toolrules"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
)

// View is a catalog as one caller has it. Nothing is listed or found except through one, so no face of the gateway can skip the rules.
type View struct {
	*Catalog
	// person is nil where everyone reaches the servers in the same way.
	person *person
	Rules  toolrules.All
	// first is the lineup that the view began with. It is nil in Tollgate's own view, which has no rules.
	first *lineup
}

// ErrReloaded reports that the settings were read again around the time of a snapshot, so that a newer one is needed.
var ErrReloaded = errors.New("the settings have been reloaded")

// View returns a workspace's catalog for one caller, with the servers of this snapshot or a later one.
func (s *Set) View(ctx context.Context, snapshot *workspace.Snapshot, viewer workspace.Viewer) (View, error) {
	v := View{Catalog: s.catalogOf(snapshot), Rules: viewer.Rules}
	if snapshot.Personal {
		person, err := v.personFor(ctx, snapshot, viewer)
		if err != nil {
			return View{}, err
		}
		v.person = person
	}
	v.first = v.latest()
	if v.first.plans != snapshot.Plans {
		return View{}, ErrReloaded
	}
	return v, nil
}

// Own returns a workspace's catalog as Tollgate itself has it.
func (s *Set) Own(snapshot *workspace.Snapshot) View { return View{Catalog: s.catalogOf(snapshot)} }

// current follows changes to the servers, but not past a reload of the settings: the view's rules come from the plans
// before it, which know nothing of a server that it added.
func (v View) current() *lineup {
	latest := v.latest()
	if v.first != nil && latest.plans != v.first.plans {
		return v.first
	}
	return latest
}

func (v View) latest() *lineup {
	if v.person != nil {
		return v.person.state.Load().lineup
	}
	return v.lineup.Load()
}

// Sources returns the workspace's servers, in order.
func (v View) Sources() []*Source { return v.current().sources }

func (v View) restricted() bool { return v.Rules != toolrules.All{} }

// allows judges a tool by the caller's own rules.
func (v View) allows(tool *Item) bool {
	return v.Rules.Every(tool.passes)
}

// passes reports whether a set of rules allows the tool. The tool that connects a server passes wherever one of that
// server's own might.
func (item *Item) passes(set *toolrules.Set) bool {
	if item.Source.Spec.Locked() {
		return set.MayAllow(item.Source.barePrefix())
	}
	if item.FullName != "" && set.Denies(item.FullName) {
		return false
	}
	// A glob could match the hash of one of these by chance.
	if slices.ContainsFunc(item.otherNames, set.DeniesExactly) {
		return false
	}
	return set.Allows(item.Name, item.readOnly)
}

// every reports whether the caller's rules, and those of a server's link, all pass a test.
func (v View) every(l *lineup, source *Source, test func(*toolrules.Set) bool) bool {
	if p := l.policies[source]; p != nil && !test(p.rules) {
		return false
	}
	return v.Rules.Every(test)
}

// mayUse reports whether a server could have a tool for the caller. If not, they are not even told that it fails.
func (v View) mayUse(l *lineup, source *Source) bool {
	return v.every(l, source, func(set *toolrules.Set) bool { return set.MayAllow(source.barePrefix()) })
}

// reaches reports whether the caller has a server's prompts, resources and instructions. They do if the globs let one
// of its tools through, or its bare prefix, as they do when they only deny some of its tools.
func (v View) reaches(ctx context.Context, l *lineup, client upstream.Client, source *Source) bool {
	passes := func(name string) bool {
		return v.every(l, source, func(set *toolrules.Set) bool { return set.AllowsName(name) })
	}
	if passes(source.barePrefix()) {
		return true
	}
	if !v.mayUse(l, source) {
		return false
	}
	tools := itemsOf(v.gather(ctx, []*Source{source}, client, Tools))
	return slices.ContainsFunc(tools, func(tool *Item) bool { return passes(tool.Name) })
}

// StillReaches is reaches by what is known now. It waits for no server.
func (v View) StillReaches(client upstream.Client, source *Source) bool {
	ctx, cancel := context.WithCancel(v.set.ctx)
	cancel()
	return v.reaches(ctx, v.current(), client, source)
}

// reached returns those of the sources that the caller reaches.
func (v View) reached(ctx context.Context, l *lineup, client upstream.Client, sources []*Source) []*Source {
	if !v.restricted() && len(l.policies) == 0 {
		return sources
	}
	var reached []*Source
	for _, source := range sources {
		if v.reaches(ctx, l, client, source) {
			reached = append(reached, source)
		}
	}
	return reached
}

// Connected reports whether name is the connecting tool of a server that the caller has connected since it was listed.
func (v View) Connected(name string) bool {
	return slices.ContainsFunc(v.Sources(), func(s *Source) bool {
		return s.Spec.ConnectionID != "" && name == withPrefix(s.prefix, connectName(s.Spec))
	})
}
