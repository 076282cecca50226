package catalog

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// person is one for whom some server is reached with their own grant, secret or identity. Each such server is a Source of
// theirs alone, with its own sessions and lists, so nothing that it says can reach anyone else.
type person struct {
	state atomic.Pointer[personState]
	// used is set by each request and cleared by each sweep, which alone touches lastUsed.
	used     atomic.Bool
	lastUsed time.Time

	mu sync.Mutex // Guards callers.
	// callers holds the keys of their sign-in and their latest tokens, which are told when their own lists change.
	callers []string
}

type personState struct {
	*lineup
	identity auth.Identity
	// own lists the sources that are not everyone's.
	own []*Source
}

func (p *person) note(callerKey string) {
	const most = 64
	p.used.Store(true)
	p.mu.Lock()
	defer p.mu.Unlock()
	if !slices.Contains(p.callers, callerKey) {
		p.callers = append(p.callers[max(0, len(p.callers)+1-most):], callerKey)
	}
}

func (p *person) announce(c *Catalog, notice string) {
	p.mu.Lock()
	callers := slices.Clone(p.callers)
	p.mu.Unlock()
	for _, key := range callers {
		c.Announce(key, notice)
	}
}

func (s *personState) covers(snapshot *workspace.Snapshot, viewer workspace.Viewer) bool {
	return s.epoch >= snapshot.Epoch && s.identity == viewer.Identity
}

// personFor returns the viewer with the servers of this snapshot or a later one.
func (c *Catalog) personFor(ctx context.Context, snapshot *workspace.Snapshot, viewer workspace.Viewer) (*person, error) {
	key := cmp.Or(viewer.Identity.AccountID, viewer.Key)
	p, known := c.people.Get(key)
	if !known || !p.state.Load().covers(snapshot, viewer) {
		specs, err := c.specsFor(ctx, snapshot, viewer.Identity)
		if err != nil {
			return nil, err
		}
		p = c.followFor(key, snapshot, viewer, specs)
	}
	p.note(viewer.Key)
	return p, nil
}

func (c *Catalog) specsFor(ctx context.Context, snapshot *workspace.Snapshot, who auth.Identity) (specs []workspace.Server, err error) {
	specs = snapshot.ServersOf(who.AccountID)
	for i := range specs {
		spec := &specs[i]
		if spec.Locked() && who.AccountID != "" {
			if spec.ConnectionID, err = c.set.Connections.In(ctx, snapshot.Epoch, who.AccountID, *spec); err != nil {
				return nil, err
			}
		}
		if spec.ForwardIdentity && !spec.Locked() {
			spec.Identity = who
		}
	}
	return specs, nil
}

func (c *Catalog) followFor(key string, snapshot *workspace.Snapshot, viewer workspace.Viewer, specs []workspace.Server) *person {
	c.following.Lock()
	defer c.following.Unlock()
	p, known := c.people.Get(key)
	old := &personState{}
	if !known {
		p = &person{lastUsed: c.set.Now()}
	} else if old = p.state.Load(); old.covers(snapshot, viewer) || old.epoch > snapshot.Epoch {
		return p
	}
	everyone, own := c.lineup.Load(), &lineup{sources: old.own}
	next := &personState{identity: viewer.Identity}
	next.lineup = newLineup(snapshot, specs, everyone, func(spec workspace.Server) *Source {
		if kept := own.sourceFor(spec); kept != nil {
			return kept
		}
		return newSource(c, spec, p)
	})
	if next.own = next.without(everyone); next.sameAs(old.lineup) {
		next.merged = old.merged
	}
	p.state.Store(next)
	c.people.Add(key, p)
	c.set.retire(own.without(next.lineup))
	if known && !slices.Equal(next.own, old.own) {
		for _, change := range wire.ListChanges {
			p.announce(c, change.Notice)
		}
	}
	return p
}

func (c *Catalog) sweepPeople(now time.Time) {
	c.following.Lock()
	defer c.following.Unlock()
	for _, key := range c.people.Keys() {
		p, _ := c.people.Peek(key)
		if p.used.Swap(false) {
			p.lastUsed = now
		} else if now.Sub(p.lastUsed) >= c.set.Limits.SessionIdle {
			c.people.Remove(key)
		}
		for _, source := range p.state.Load().own {
			source.Sweep()
		}
	}
}
