package catalog

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// person is someone for whom a server is reached with their own connection, secret or identity. Each such server is a
// Source of theirs alone, with its own sessions and lists, so nothing that it says can reach anyone else.
type person struct {
	state atomic.Pointer[personState]
	// used is set by each request and cleared by each sweep, which alone touches lastUsed.
	used     atomic.Bool
	lastUsed time.Time

	mu sync.Mutex // Guards callers.
	// callers holds the keys of their sign-in and their latest tokens, which are told when their own lists change.
	callers []string
}

// keptCallers is how many of a person's credentials are remembered.
const keptCallers = 64

type personState struct {
	*lineup
	identity auth.Identity
	// identifiedAt is the epoch in which identity was read.
	identifiedAt store.Epoch
	// own lists the sources that are not everyone's.
	own []*Source
}

// note records that the person has come, with this credential.
func (p *person) note(callerKey string) {
	p.used.Store(true)
	p.mu.Lock()
	defer p.mu.Unlock()
	if slices.Contains(p.callers, callerKey) {
		return
	}
	if len(p.callers) == keptCallers {
		p.callers = p.callers[1:]
	}
	p.callers = append(p.callers, callerKey)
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

// outdates reports whether the state rests on later reads than a request does. An older snapshot alone does not show
// that, since one stays in use for as long as no write touches it.
func (s *personState) outdates(snapshot *workspace.Snapshot, viewer workspace.Viewer) bool {
	return s.epoch > snapshot.Epoch && s.identifiedAt >= viewer.Epoch
}

// personFor returns the viewer with the servers of this snapshot or a later one.
func (c *Catalog) personFor(
	ctx context.Context, snapshot *workspace.Snapshot, viewer workspace.Viewer,
) (*person, error) {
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

// specsFor returns the snapshot's servers as one person reaches them.
func (c *Catalog) specsFor(
	ctx context.Context, snapshot *workspace.Snapshot, who auth.Identity,
) ([]workspace.Server, error) {
	specs := snapshot.ServersOf(who.AccountID)
	for i := range specs {
		spec := &specs[i]
		if spec.Locked() && who.AccountID != "" {
			id, err := c.set.Connections.In(ctx, snapshot.Epoch, who.AccountID, *spec)
			if err != nil {
				return nil, err
			}
			spec.ConnectionID = id // With a connection, the server is no longer locked.
		}
		if spec.ForwardIdentity && !spec.Locked() {
			spec.Identity = who
		}
	}
	return specs, nil
}

// followFor is follow for one person.
func (c *Catalog) followFor(
	key string, snapshot *workspace.Snapshot, viewer workspace.Viewer, specs []workspace.Server,
) *person {
	c.following.Lock()
	defer c.following.Unlock()
	p, known := c.people.Get(key)
	old := &personState{}
	if known {
		old = p.state.Load()
		if old.covers(snapshot, viewer) || old.outdates(snapshot, viewer) {
			return p
		}
	} else {
		p = &person{lastUsed: c.set.Now()}
	}

	everyone := c.lineup.Load()
	own := &lineup{sources: old.own}
	next := &personState{identity: viewer.Identity, identifiedAt: viewer.Epoch}
	next.lineup = newLineup(snapshot, specs, everyone, func(spec workspace.Server) *Source {
		if kept := own.sourceFor(spec); kept != nil {
			return kept
		}
		return newSource(c, spec, p)
	})
	next.own = next.without(everyone)
	if next.sameAs(old.lineup) {
		next.merged = old.merged
	}

	p.state.Store(next)
	if evicted := c.people.Add(key, p); evicted {
		c.warnOfCrowd()
	}
	c.set.retire(own.without(next.lineup))
	if known && !slices.Equal(next.own, old.own) {
		for _, change := range wire.ListChanges {
			p.announce(c, change.Notice)
		}
	}
	return p
}

// warnOfCrowd tells the log, once an hour, that people push each other out. The lock following must be held.
func (c *Catalog) warnOfCrowd() {
	if now := c.set.Now(); now.Sub(c.crowdedAt) >= time.Hour {
		c.crowdedAt = now
		c.log.Warn("more people reach servers in a way of their own than there are sessions, so each new one ends "+
			"the sessions of another; raise the limit", "limit", "limits.sessions_per_server")
	}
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
