package workspace

import (
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// visit is a workspace as one caller may use it.
type visit struct {
	Workspace
	// role is the caller's, or that of the person whom their token acts for.
	// An administrator counts as an owner, and a guest as a member.
	role store.Role
}

// stored returns the workspace as it is in the store, without what the settings file says.
func (v visit) stored() store.Workspace { return v.Workspace.Workspace }

var errNoWorkspace = fault.New(fault.NotFound, "Workspace not found")

// open finds a workspace by id or slug for a caller who has at least the given role. To a stranger it does not exist.
func (s *Service) open(ctx context.Context, by auth.Caller, ref string, least store.Role) (visit, error) {
	guestOf, err := s.admitGuest(ctx, by, ref)
	if err != nil {
		return visit{}, err
	}
	v, err := s.openIn(ctx, s.Store.Reader, by, ref, guestOf)
	if err != nil {
		return visit{}, err
	}
	return v, v.require(least)
}

// openIn finds a workspace and the caller's role in it. guestOf is what admitGuest has returned. It is passed in
// because openIn may run inside a transaction, and admitGuest may not.
func (s *Service) openIn(ctx context.Context, r store.Reader, by auth.Caller, ref, guestOf string) (visit, error) {
	stored, err := r.Workspace(ctx, ref)
	if err != nil {
		return visit{}, orMissing(err, errNoWorkspace)
	}
	w := s.withDeclared(stored)
	switch {
	case by.Token != nil && by.Token.WorkspaceID != w.ID:
		return visit{}, errNoWorkspace
	case by.NeedsLicense():
		role, err := roleIn(ctx, r, w, by)
		isGuest := guestOf == w.ID && w.takesGuests()
		if errors.Is(err, store.ErrNotFound) && isGuest {
			return visit{Workspace: w, role: store.RoleMember}, nil
		}
		return visit{Workspace: w, role: role}, orMissing(err, errNoWorkspace)
	case by.Admin || by.Token != nil:
		// A token that needs no license acts for an administrator, or the admin key made it for nobody.
		return visit{Workspace: w, role: store.RoleOwner}, nil
	}
	return visit{}, errNoWorkspace
}

// roleIn returns the caller's role as a member, or store.ErrNotFound if they have not joined.
func roleIn(ctx context.Context, r store.Reader, w Workspace, by auth.Caller) (store.Role, error) {
	member, err := r.Member(ctx, w.ID, by.Person.ID)
	if err == nil && !member.Joined() {
		return "", store.ErrNotFound
	}
	return member.Role, err
}

// require refuses a caller whose role is weaker than least.
func (v visit) require(least store.Role) error {
	switch {
	case least == store.RoleOwner && v.role != store.RoleOwner:
		return fault.New(fault.Forbidden, "Only an owner of the workspace can do this")
	case least.Manages() && !v.role.Manages():
		return fault.New(fault.Forbidden, "Only an owner or admin of the workspace can do this")
	}
	return nil
}

// takesGuests reports whether customers who are no members may do here what a plain member may.
func (w Workspace) takesGuests() bool {
	return w.Plans.ForCustomers && w.Access == config.AccessLicensed
}
