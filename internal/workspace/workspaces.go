package workspace

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

var errAdminsOnly = fault.New(fault.Forbidden, "Only an administrator can manage workspaces")

// ErrShortName refuses a workspace's name.
var ErrShortName = fault.New(fault.Invalid, "name is required (min 2 characters)")

// Create makes a workspace, whose slug comes from its name.
func (s *Service) Create(ctx context.Context, by auth.Caller, name, description string) (Workspace, error) {
	if !by.Admin {
		return Workspace{}, errAdminsOnly
	}
	if name = strings.TrimSpace(name); utf8.RuneCountInString(name) < 2 {
		return Workspace{}, ErrShortName
	}
	var made store.Workspace
	err := s.Store.Write(ctx, func(tx store.Tx) error {
		slug, err := freeSlug(cmp.Or(slugStem(name, maxSlugStem), "workspace"), func(slug string) (bool, error) {
			_, err := tx.Workspace(ctx, slug)
			if errors.Is(err, store.ErrNotFound) {
				return false, nil
			}
			return true, err
		})
		if err != nil {
			return err
		}
		made = s.newWorkspace(slug, name)
		made.Description = description
		return tx.AddWorkspace(ctx, made)
	})
	return s.withDeclared(made), err
}

// List returns the workspaces that the caller may see.
func (s *Service) List(ctx context.Context, by auth.Caller) ([]Workspace, error) {
	if !by.Admin {
		return nil, errAdminsOnly
	}
	stored, err := s.Store.Workspaces(ctx)
	workspaces := make([]Workspace, len(stored))
	for i, w := range stored {
		workspaces[i] = s.withDeclared(w)
	}
	return workspaces, err
}

// open finds a workspace by id or slug, for someone who may manage it.
func (s *Service) open(ctx context.Context, r store.Reader, by auth.Caller, ref string) (Workspace, error) {
	if !by.Admin {
		return Workspace{}, errAdminsOnly
	}
	stored, err := r.Workspace(ctx, ref)
	return s.withDeclared(stored), orMissing(err, "Workspace not found")
}
