package catalog

import (
	"log/slog"
	"maps"
	"slices"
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

	mu        sync.Mutex // Guards listeners.
	listeners map[upstream.Client][]*Listener
}

func newCatalog(set *Set, slug string) *Catalog {
	c := &Catalog{set: set, log: set.Log.With("workspace", slug), lastUsed: set.Now(), listeners: map[upstream.Client][]*Listener{}}
	c.people, _ = lru.NewWithEvict(set.Limits.SessionsPerServer, func(_ string, p *person) { set.retire(p.state.Load().own) }) // It fails only for a size below one.
	c.lineup.Store(&lineup{})
	return c
}

func (l *lineup) covers(snapshot *workspace.Snapshot) bool {
	return l.byPrefix != nil && l.epoch >= snapshot.Epoch
}

// follow takes on a newer snapshot.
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
	next := newLineup(snapshot, snapshot.Servers, old, func(spec workspace.Server) *Source { return newSource(c, spec, nil) })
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

// Listener is a client's open stream.
type Listener struct {
	upstream.Peer
	// Standing is set for a stream that also takes what the client's own sessions send between calls.
	Standing bool
}

// Listen has the client told of changes to the lists, until stop.
func (c *Catalog) Listen(client upstream.Client, listener *Listener) (stop func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.listeners[client] = append(c.listeners[client], listener)
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.listeners[client] = slices.DeleteFunc(c.listeners[client], func(l *Listener) bool { return l == listener }); len(c.listeners[client]) == 0 {
			delete(c.listeners, client)
		}
	}
}

func (c *Catalog) hasListeners() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.listeners) > 0
}

func (c *Catalog) standingPeer(client upstream.Client) upstream.Peer {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, listener := range slices.Backward(c.listeners[client]) {
		if listener.Standing {
			return listener.Peer
		}
	}
	return nil
}

// announce sends a list-changed notice to one client, or for upstream.Self to all.
func (c *Catalog) announce(to upstream.Client, notice string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	audience := c.listeners
	if to != upstream.Self {
		audience = map[upstream.Client][]*Listener{to: c.listeners[to]}
	}
	for _, listeners := range audience {
		for _, listener := range listeners {
			listener.Notify(wire.Message{Method: notice})
		}
	}
}

// Announce sends a list-changed notice to all of one caller's clients.
func (c *Catalog) Announce(callerKey, notice string) {
	c.mu.Lock()
	clients := slices.DeleteFunc(slices.Collect(maps.Keys(c.listeners)), func(client upstream.Client) bool { return client.Key != callerKey })
	c.mu.Unlock()
	for _, client := range clients {
		c.announce(client, notice)
	}
}
