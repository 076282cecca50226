package workspace

import (
	"context"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Snapshot is all that the gateway needs to know of a workspace at one time. It never changes.
type Snapshot struct {
	Workspace
	// Epoch orders the snapshots of one workspace.
	Epoch store.Epoch
	// Servers are the enabled ones, in the order of their tools.
	Servers []config.Server
}

// Snapshot returns the workspace with this slug as of the given epoch, or store.ErrNotFound.
func (s *Service) Snapshot(ctx context.Context, at store.Epoch, slug string) (*Snapshot, error) {
	return s.snapshots.Get(ctx, at, slug)
}

func (s *Service) loadSnapshot(ctx context.Context, slug string) (*Snapshot, error) {
	epoch, err := s.Store.Epoch(ctx)
	if err != nil {
		return nil, err
	}
	stored, err := s.Store.Workspace(ctx, slug)
	if err != nil {
		return nil, err
	}
	workspace := s.withDeclared(stored)
	return &Snapshot{Workspace: workspace, Epoch: epoch, Servers: workspace.DeclaredServers}, nil
}

// Admit says whether the caller may use the workspace's servers. Their license is a separate check.
func (w *Snapshot) Admit(caller auth.Caller) error {
	switch {
	case caller.Token != nil && caller.Token.WorkspaceID != w.ID:
		return fault.New(fault.Unauthenticated, "The token belongs to another workspace")
	case caller.Token != nil:
		return nil
	case w.Access == config.AccessTokens:
		return fault.New(fault.Unauthenticated, "This workspace takes mwt_ tokens only")
	case w.Access == config.AccessLicensed || caller.Admin:
		return nil
	}
	return fault.New(fault.Forbidden, "%s is not a member of the workspace %q. Ask its owner for an invitation",
		caller.Person.Email, w.Slug).WithReason("not_member")
}
