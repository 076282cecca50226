// Package workspace holds the rules for workspaces and what is in them.
//
// Every rule takes the caller, so the API, the CLI and any other face cannot differ.
package workspace

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const cachedWorkspaces = 10_000

// Options is what a Service needs.
type Options struct {
	Store     *store.Store
	PublicURL string
	// SaveTokenUses writes the last uses that are still in memory, so that a list of tokens is current.
	SaveTokenUses func(context.Context) error
	Now           func() time.Time
}

// Service applies the rules.
type Service struct {
	Options
	declared  atomic.Pointer[map[string]config.Workspace]
	snapshots *store.Cache[string, *Snapshot]
}

// New returns a Service. Declare must be called before anything else.
func New(options Options) *Service {
	s := &Service{Options: options}
	s.snapshots = store.NewCache(cachedWorkspaces, s.loadSnapshot)
	return s
}

// GatewayURL returns where clients reach the workspace with this slug.
func (s *Service) GatewayURL(slug string) string { return s.PublicURL + "/ws/" + slug }

// orMissing turns the store's ErrNotFound into a refusal with this message.
func orMissing(err error, message string) error {
	if errors.Is(err, store.ErrNotFound) {
		return fault.New(fault.NotFound, "%s", message)
	}
	return err
}
