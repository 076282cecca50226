package workspace

import (
	"cmp"
	"context"
	"strings"
	"unicode/utf8"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/names"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// maxSlugStem leaves room for the suffix that makes a slug unique.
const maxSlugStem = 48

// minName is the fewest characters in a workspace's name.
const minName = 2

// ErrShortName refuses a workspace's name that is missing or too short.
var ErrShortName = fault.New(fault.Invalid, "name is required (min 2 characters)")

// Edit is a change to a workspace. Nil fields stay as they are.
type Edit struct {
	Name, Description *string
	Access            *config.Access
	ToolSearch        *bool
}

func (e Edit) applyTo(w *store.Workspace, by auth.Caller) error {
	setIfGiven(&w.Name, e.Name)
	setIfGiven(&w.Description, e.Description)
	setIfGiven(&w.ToolSearch, e.ToolSearch)
	w.Name = strings.TrimSpace(w.Name)
	if e.Name != nil && utf8.RuneCountInString(w.Name) < minName {
		return ErrShortName
	}

	if e.Access == nil || string(*e.Access) == w.Access {
		return nil
	}
	if *e.Access == config.AccessLicensed && !by.Admin {
		return fault.New(fault.Forbidden, "Only an administrator can set access to licensed")
	}
	w.Access = string(*e.Access)
	return nil
}

// checkAgainst refuses an edit that the settings file would override.
func (e Edit) checkAgainst(declared config.Workspace) error {
	if e.Access != nil && declared.Access != "" {
		return fault.New(fault.Conflict, "This workspace's access is set in the settings file. Change it there")
	}
	turnsSearchOff := e.ToolSearch != nil && !*e.ToolSearch
	if turnsSearchOff && declared.ToolSearch {
		return fault.New(fault.Conflict, "This workspace's tool_search is set in the settings file. Change it there")
	}
	return nil
}

// Create makes a workspace that the caller owns. Its slug comes from its name.
func (s *Service) Create(ctx context.Context, by auth.Caller, edit Edit) (Workspace, error) {
	if err := s.MayBuild(ctx, by); err != nil {
		return Workspace{}, err
	}
	made := s.newWorkspace("", "")
	made.OwnerID = by.Person.ID
	if err := edit.applyTo(&made, by); err != nil {
		return Workspace{}, err
	}

	limits, err := s.planOf(ctx, made.OwnerID)
	if err != nil {
		return Workspace{}, err
	}
	err = s.Change(ctx, by, "workspace.create", func(tx store.Tx) (audit.Subject, error) {
		err := s.add(ctx, tx, &made, limits)
		return audit.Subject{WorkspaceID: made.ID, TargetID: made.ID, Detail: made.Slug}, err
	})
	return s.withDeclared(made), err
}

// add stores a new workspace under a free slug, with its owner as its first member.
func (s *Service) add(ctx context.Context, tx store.Tx, w *store.Workspace, limits config.PlanLimits) error {
	owned, err := tx.CountOwnedWorkspaces(ctx, w.OwnerID)
	if err != nil {
		return err
	}
	if owned >= int64(limits.Workspaces) {
		return fault.New(fault.Forbidden,
			"MCP workspace limit reached: the %s plan allows %d. Delete one, or ask for a larger plan",
			limits.Name, limits.Workspaces)
	}

	stem := cmp.Or(names.Slug(w.Name, maxSlugStem), "workspace")
	w.Slug, err = names.FreeSlug(stem, func(candidate string) (bool, error) {
		taken, err := tx.SlugTaken(ctx, candidate)
		return taken || !config.ValidSlug(candidate), err
	})
	if err != nil {
		return err
	}
	if err := tx.AddWorkspace(ctx, *w); err != nil {
		return err
	}

	if w.OwnerID == "" {
		return nil // The admin key made it, so it is the installation's own.
	}
	return tx.AddMember(ctx, store.Member{
		ID:          store.NewID(),
		WorkspaceID: w.ID,
		AccountID:   w.OwnerID,
		Role:        store.RoleOwner,
		CreatedAt:   w.CreatedAt,
		JoinedAt:    w.CreatedAt,
	})
}

// Summary is a workspace with the number of its servers.
type Summary struct {
	Workspace
	Servers int
}

// List returns the workspaces that the caller has joined or is a guest of, or for an administrator all.
// The oldest comes first.
func (s *Service) List(ctx context.Context, by auth.Caller, part store.Part) ([]Summary, error) {
	open, err := s.openToGuest(ctx, by)
	if err != nil {
		return nil, err
	}
	stored, err := s.Store.Workspaces(ctx, by.Scope(), open, part)
	if err != nil {
		return nil, err
	}

	summaries := make([]Summary, len(stored))
	for i, w := range stored {
		workspace := s.withDeclared(w.Workspace)
		summaries[i] = Summary{Workspace: workspace, Servers: w.Links + len(workspace.DeclaredServers)}
	}
	return summaries, nil
}

// Get returns a workspace with its servers, and the caller's role in it.
func (s *Service) Get(ctx context.Context, by auth.Caller, ref string) (*Snapshot, store.Role, error) {
	return s.current(ctx, by, ref, store.RoleMember)
}

// current reads a fresh snapshot for a caller who has at least the given role.
func (s *Service) current(
	ctx context.Context, by auth.Caller, ref string, least store.Role,
) (*Snapshot, store.Role, error) {
	v, err := s.open(ctx, by, ref, least)
	if err != nil {
		return nil, "", err
	}
	snapshot, _, err := s.loadSnapshot(ctx, v.ID)
	return snapshot, v.role, orMissing(err, errNoWorkspace)
}

// Update changes a workspace. Its slug stays, so that no client has to be set up again.
func (s *Service) Update(ctx context.Context, by auth.Caller, ref string, edit Edit) error {
	update := func(tx store.Tx, v visit) (audit.Subject, error) {
		declared := s.declared.Load().workspaces[v.Slug]
		if err := edit.checkAgainst(declared); err != nil {
			return audit.Subject{}, err
		}
		stored := v.stored()
		if err := edit.applyTo(&stored, by); err != nil {
			return audit.Subject{}, err
		}
		stored.UpdatedAt = s.Now()
		subject := audit.Subject{TargetID: v.ID, Detail: stored.Name + ", access " + stored.Access}
		return subject, tx.UpdateWorkspace(ctx, stored)
	}
	return s.change(ctx, by, ref, store.RoleAdmin, "workspace.update", update)
}

// Delete removes a workspace with its members, tokens, secrets and links.
func (s *Service) Delete(ctx context.Context, by auth.Caller, ref string) error {
	remove := func(tx store.Tx, v visit) (audit.Subject, error) {
		if v.Declared {
			return audit.Subject{}, fault.New(fault.Conflict,
				"A workspace that the settings file declares, and the default one, cannot be deleted")
		}
		return audit.Subject{TargetID: v.ID, Detail: v.Slug}, tx.DeleteWorkspace(ctx, v.stored())
	}
	return s.change(ctx, by, ref, store.RoleOwner, "workspace.delete", remove)
}
