package catalog

import (
	"log/slog"
	"maps"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
	"github.com/tollgate-mcp/tollgate/internal/workspace"
)

// Catalog is what one workspace offers.
type Catalog struct {
	set *Set
	log *slog.Logger
	// used is set by each request and cleared by each sweep, which alone touches lastUsed.
	used     atomic.Bool
	lastUsed time.Time

	following sync.Mutex // Held while lineup is replaced.
	lineup    atomic.Pointer[lineup]
	// merged caches each list as bytes, for older and for modern clients.
	merged [kindCount][2]atomic.Pointer[merged]

	mu        sync.Mutex // Guards listeners.
	listeners map[upstream.Client][]*Listener
}

// lineup is the servers of one snapshot. It never changes.
type lineup struct {
	epoch      store.Epoch
	declared   bool
	sources    []*Source
	byPrefix   map[string]*Source
	unprefixed []*Source
}

func newCatalog(set *Set, slug string) *Catalog {
	c := &Catalog{set: set, log: set.Log.With("workspace", slug), lastUsed: set.Now(), listeners: map[upstream.Client][]*Listener{}}
	c.lineup.Store(&lineup{})
	return c
}

// Sources returns the workspace's servers, in order.
func (c *Catalog) Sources() []*Source { return c.lineup.Load().sources }

func (l *lineup) covers(snapshot *workspace.Snapshot) bool {
	return l.byPrefix != nil && l.epoch >= snapshot.Epoch
}

// follow takes on a newer snapshot. A server whose settings are the same keeps its sessions and lists.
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
	next, dropped := &lineup{epoch: snapshot.Epoch, declared: snapshot.Declared, byPrefix: map[string]*Source{}}, slices.Clone(old.sources)
	for _, spec := range snapshot.Servers {
		if i := slices.IndexFunc(dropped, func(s *Source) bool { return reflect.DeepEqual(s.Spec, spec) }); i >= 0 {
			next.add(dropped[i])
			dropped = slices.Delete(dropped, i, i+1)
		} else {
			next.add(newSource(c, spec))
		}
	}
	c.lineup.Store(next)
	c.set.retire(dropped)
	if !slices.Equal(old.sources, next.sources) {
		for _, change := range wire.ListChanges {
			c.announce(upstream.Self, change.Notice)
		}
	}
}

func (l *lineup) add(source *Source) {
	l.sources = append(l.sources, source)
	if source.prefix == "" {
		l.unprefixed = append(l.unprefixed, source)
	} else {
		l.byPrefix[source.prefix] = source
	}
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
