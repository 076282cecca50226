package catalog

import (
	"sync/atomic"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
)

// Source is one server of a catalog, with its cached lists.
type Source struct {
	*upstream.Server
	Spec workspace.Server
	// Tool is set for a function or skill.
	Tool    *hosted.Tool
	catalog *Catalog
	// owner is nil for a source that is everyone's.
	owner *person
	// firstPins are a pinned server's as of its first listing here.
	firstPins atomic.Pointer[map[string]string]
	// firstBase is the same for the base URL that a document names.
	firstBase atomic.Pointer[string]
	prefix    string
	// shared holds the lists that Tollgate's own session sees.
	shared [kindCount]*slot
	// private holds the clients' own lists, and alike says which clients need none. See own.go.
	private *lru.Cache[privateKey, *slot]
	alike   atomic.Pointer[likeness]
	lastOwn atomic.Pointer[listing]
	// connections is nil unless the server has TLS settings of its own, and so connections of its own.
	connections *ownTLS
}

type privateKey struct {
	client upstream.Client
	kind   Kind
}

func newSource(c *Catalog, spec workspace.Server, owner *person) *Source {
	set := c.set
	s := &Source{
		Spec:        spec,
		catalog:     c,
		owner:       owner,
		prefix:      spec.NamePrefix(),
		connections: set.ownTLSFor(spec),
	}
	s.private, _ = lru.New[privateKey, *slot](set.Limits.SessionsPerServer) // It fails only for a size below one.
	for kind := range kindCount {
		s.shared[kind] = &slot{source: s, privateKey: privateKey{client: upstream.Self, kind: kind}}
	}

	options := upstream.Options{
		Limits:      set.Limits,
		Transport:   set.transportFor(spec, s.connections),
		Tracer:      set.Tracer,
		ListChanged: s.listChanged,
		Listener:    c.standingPeer,
		Now:         set.Now,
		Log:         c.log,
	}
	switch {
	case spec.Hosted != nil:
		s.Tool = set.Host.Tool(*spec.Hosted)
		options.Hosted = s.Tool
	case spec.Locked():
		options.Hosted = locked{spec}
	}
	s.Server = upstream.New(spec.Server, options)
	return s
}

// Sweep ends the server's idle sessions and connections.
func (s *Source) Sweep() {
	s.Server.Sweep()
	s.connections.sweep()
}

// listChanged takes the notice that the server has sent in one client's session, or in Tollgate's own.
func (s *Source) listChanged(client upstream.Client, notice string) {
	for kind := range kindCount {
		if kinds[kind].notice != notice {
			continue
		}
		if client == upstream.Self {
			s.shared[kind].invalidate()
			s.invalidateOwn(kind)
		} else {
			s.ownSlot(privateKey{client: client, kind: kind}).invalidate()
		}
	}
	s.announce(client, notice)
}

// announce tells one client of a change, or for upstream.Self everyone who has this source.
func (s *Source) announce(to upstream.Client, notice string) {
	if s.owner != nil && to == upstream.Self {
		s.owner.announce(s.catalog, notice)
		return
	}
	s.catalog.announce(to, notice)
}

// barePrefix is what the names of all the server's tools start with.
func (s *Source) barePrefix() string { return withPrefix(s.prefix, "") }
