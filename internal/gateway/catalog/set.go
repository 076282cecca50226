// Package catalog merges what a workspace's servers offer, names it, and says which server a name leads to.
//
// A Set holds a Catalog per workspace; a Catalog holds a Source per server; a Source caches each of its lists
// in a slot. A caller has a View of the Catalog. Names depend on one server alone, so they stay put whatever the others do.
package catalog

import (
	"context"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/telemetry"
	"github.com/tollgate-mcp/tollgate/internal/tenant/connection"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/upstream/openapi"
)

// Options is what a Set needs.
type Options struct {
	Limits config.Limits
	// Open reaches the servers that an administrator gave, and Guarded those of tenants.
	Open        http.RoundTripper
	Guarded     http.RoundTripper
	Connections *connection.Service
	Witness     *auth.Witness
	// PinFirstSeen records a pinned server's tools unless some are recorded already, and returns those that hold.
	PinFirstSeen func(context.Context, store.Pins) (map[string]string, error)
	Host         *hosted.Host
	Tracer       *telemetry.Tracer
	Now          func() time.Time
	Log          *slog.Logger
}

// Set holds the catalogs of the workspaces that are in use.
type Set struct {
	Options
	// ctx ends when the Set is closed, and with it every call.
	ctx       context.Context
	stop      context.CancelFunc
	documents *openapi.Library
	// retiring counts the servers that are still ending their sessions.
	retiring sync.WaitGroup

	mu       sync.RWMutex // Guards catalogs.
	catalogs map[string]*Catalog
}

// NewSet returns an empty Set.
func NewSet(options Options) *Set {
	ctx, stop := context.WithCancel(context.Background())
	return &Set{
		Options:   options,
		ctx:       ctx,
		stop:      stop,
		documents: openapi.NewLibrary(options.Now, options.Log),
		catalogs:  map[string]*Catalog{},
	}
}

func (s *Set) catalogOf(snapshot *workspace.Snapshot) *Catalog {
	s.mu.RLock()
	c := s.catalogs[snapshot.ID]
	if c != nil {
		c.used.Store(true)
	}
	s.mu.RUnlock()
	if c == nil {
		c = s.add(snapshot)
	}
	c.follow(snapshot)
	return c
}

func (s *Set) add(snapshot *workspace.Snapshot) *Catalog {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.catalogs[snapshot.ID] == nil {
		s.catalogs[snapshot.ID] = newCatalog(s, snapshot.Slug)
	}
	return s.catalogs[snapshot.ID]
}

// Sweep ends idle sessions, and drops the catalogs that nobody uses.
func (s *Set) Sweep() {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.Now()
	for id, c := range s.catalogs {
		if c.used.Swap(false) || c.hasListeners() {
			c.lastUsed = now
		}
		for _, source := range c.lineup.Load().sources {
			source.Sweep()
		}
		c.sweepPeople(now)
		// Declared workspaces are few, and keep what their servers said so that a handshake need not wait for a child to start.
		if now.Sub(c.lastUsed) >= s.Limits.SessionIdle && !c.lineup.Load().declared {
			delete(s.catalogs, id)
			c.retire()
		}
	}
}

func (s *Set) retire(sources []*Source) {
	for _, source := range sources {
		s.retiring.Go(func() {
			source.Close(s.ctx)
			source.connections.close()
		})
	}
}

// Close ends every call, session and child, and returns when they are gone.
func (s *Set) Close() {
	s.stop()
	s.mu.Lock()
	for _, c := range s.catalogs {
		c.retire()
	}
	s.mu.Unlock()
	s.retiring.Wait()
}
