package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
)

// declaration is what one reading of the settings file says. Its parts take effect together, so that no server is
// ever served without the plans that were written for it.
type declaration struct {
	workspaces map[string]config.Workspace
	plans      *plan.Table
}

// Plans returns the plans that are in force.
func (s *Service) Plans() *plan.Table { return s.declared.Load().plans }

// Declare puts the settings' workspaces and plans in force, in place of those declared before. On an error nothing changes.
//
// Each workspace gets a row, for its tokens to belong to. Its access and servers stay in memory, so a workspace that
// leaves the file keeps its tokens and loses the rest.
func (s *Service) Declare(ctx context.Context, settings config.Config) error {
	declared := map[string]config.Workspace{config.DefaultWorkspace: {}}
	maps.Copy(declared, settings.Workspaces)
	err := s.Store.Write(ctx, func(tx store.Tx) error {
		for _, slug := range slices.Sorted(maps.Keys(declared)) {
			if err := s.ensureDeclared(ctx, tx, slug); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	s.declared.Store(&declaration{workspaces: declared, plans: plan.NewTable(settings)})
	s.Store.Invalidate()
	return nil
}

// ensureDeclared gives a declared workspace its row. It never takes over one that a person owns.
func (s *Service) ensureDeclared(ctx context.Context, tx store.Tx, slug string) error {
	existing, err := tx.Workspace(ctx, slug)
	switch {
	case errors.Is(err, store.ErrNotFound):
		return tx.AddWorkspace(ctx, s.newWorkspace(slug, slug))
	case existing.OwnerID != "":
		return fmt.Errorf("workspaces.%s: a person already owns a workspace with this slug; declare it under another", slug)
	}
	return err
}

// newWorkspace returns a workspace for members only. The default one alone is open to everyone with a license.
func (s *Service) newWorkspace(slug, name string) store.Workspace {
	now := s.Now()
	access := config.AccessMembers
	if slug == config.DefaultWorkspace {
		access = config.AccessLicensed
	}
	return store.Workspace{
		ID:        store.NewID(),
		Slug:      slug,
		Name:      name,
		Access:    string(access),
		CreatedAt: now,
		UpdatedAt: now,
	}
}

// Workspace is a stored workspace, with what the settings file says of it.
type Workspace struct {
	store.Workspace
	// Access and ToolSearch are those in force.
	Access     config.Access
	ToolSearch bool
	// Declared is set for a workspace of the settings file, and for the default one.
	Declared bool
	// DeclaredServers are the servers that the file gives it, beside its links.
	DeclaredServers []config.Server
	// Plans are those that were read together with DeclaredServers.
	Plans *plan.Table
}

// withDeclared adds what the settings file says to a stored workspace. The file wins.
func (s *Service) withDeclared(stored store.Workspace) Workspace {
	current := s.declared.Load()
	declared, ok := current.workspaces[stored.Slug]
	return Workspace{
		Workspace:       stored,
		Access:          cmp.Or(declared.Access, config.Access(stored.Access)),
		ToolSearch:      declared.ToolSearch || stored.ToolSearch,
		Declared:        ok,
		DeclaredServers: declared.Servers,
		Plans:           current.plans,
	}
}
