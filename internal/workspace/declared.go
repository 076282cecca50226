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
)

// Declare puts the settings file's workspaces in force, in place of those declared before. On an error nothing changes.
//
// Each gets a row, for its tokens to belong to. Its access and servers stay in memory, so a workspace that
// leaves the file keeps its tokens and loses the rest.
func (s *Service) Declare(ctx context.Context, workspaces map[string]config.Workspace) error {
	declared := map[string]config.Workspace{config.DefaultWorkspace: {}}
	maps.Copy(declared, workspaces)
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
	s.declared.Store(&declared)
	s.Store.Invalidate()
	return nil
}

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

func (s *Service) newWorkspace(slug, name string) store.Workspace {
	access, now := config.AccessMembers, s.Now()
	if slug == config.DefaultWorkspace {
		access = config.AccessLicensed
	}
	return store.Workspace{ID: store.NewID(), Slug: slug, Name: name, Access: string(access), CreatedAt: now, UpdatedAt: now}
}

// Workspace is a stored workspace, with what the settings file says of it.
type Workspace struct {
	store.Workspace
	// Access and ToolSearch are those in force.
	Access          config.Access
	ToolSearch      bool
	Declared        bool
	DeclaredServers []config.Server
}

func (s *Service) withDeclared(stored store.Workspace) Workspace {
	declared, ok := (*s.declared.Load())[stored.Slug]
	return Workspace{
		Workspace: stored, Access: cmp.Or(declared.Access, config.Access(stored.Access)), ToolSearch: declared.ToolSearch || stored.ToolSearch,
		Declared: ok, DeclaredServers: declared.Servers,
	}
}
