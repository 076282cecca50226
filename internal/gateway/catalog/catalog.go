package catalog

import (
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Catalog is what one workspace offers.
type Catalog struct {
	set *Set
	log *slog.Logger
	// probing is set for a catalog that only tests a server, and pins nothing.
	probing bool
	// used is set by each request and cleared by each sweep, which alone touches lastUsed.
	used     atomic.Bool
	lastUsed time.Time

	following sync.Mutex // Held while lineup, or a person's, is replaced.
	lineup    atomic.Pointer[lineup]
	// people holds those for whom some server is reached in a way of their own.
	people *lru.Cache[string, *person]
	// crowdedAt is when the log last said that they are too many.
	crowdedAt time.Time

	mu        sync.Mutex // Guards listeners.
	listeners map[upstream.Client][]*Listener
}

func newCatalog(set *Set, slug string) *Catalog {
	c := &Catalog{
		set:       set,
		log:       set.Log.With("workspace", slug),
		lastUsed:  set.Now(),
		listeners: map[upstream.Client][]*Listener{},
	}
	evicted := func(_ string, p *person) { set.retire(p.state.Load().own) }
	c.people, _ = lru.NewWithEvict(set.Limits.SessionsPerServer, evicted) // It fails only for a size below one.
	c.lineup.Store(&lineup{})
	return c
}

// follow takes on the servers of a newer snapshot. Those whose settings have not changed keep their sessions.
func (c *Catalog) follow(snapshot *workspace.Snapshot) {
	if c.lineup.Load().covers(snapshot) {
		return
	}
	c.following.Lock()
	defer c.following.Unlock()
	old := c.lineup.Load()
	if old.covers(snapshot) {
		return
	}
	next := newLineup(snapshot, snapshot.Servers, old, func(spec workspace.Server) *Source {
		return newSource(c, spec, nil)
	})
	c.lineup.Store(next)
	c.set.retire(old.without(next))
	if !snapshot.Personal {
		c.people.Purge()
	}
	if !next.sameAs(old) {
		for _, change := range wire.ListChanges {
			c.announce(upstream.Self, change.Notice)
		}
	}
}

func (c *Catalog) retire() {
	c.set.retire(c.lineup.Load().sources)
	c.people.Purge()
}
