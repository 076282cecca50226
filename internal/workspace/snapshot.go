package workspace

import (
	"context"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Snapshot is all that the gateway needs to know of a workspace at one time. It never changes.
type Snapshot struct {
	Workspace
	// Epoch orders the snapshots of one workspace.
	Epoch store.Epoch
	// Owner is whose plan holds. It is empty for the installation.
	Owner store.Account
	// Links has the declared servers first, and then those from the registry, whatever their state.
	Links []Link
	// Servers are those of the active links, in the order of their tools.
	Servers []Server
	members map[string]store.Member
}

// Server is a server to connect to.
type Server struct {
	config.Server
	// Guarded is set when a tenant gave the URL, which then may not reach inward.
	Guarded bool
	// Declared is set for a server of the settings file.
	Declared bool
	// Hosted is set for a function or skill.
	Hosted *hosted.Spec
}

// Label names the server in metrics. Tenants can make any number of servers, so all of theirs share one name.
func (s Server) Label() string {
	if s.Declared {
		return s.Slug
	}
	return "(registry)"
}

// Snapshot returns the workspace with this slug or id as of the given epoch, or store.ErrNotFound.
func (s *Service) Snapshot(ctx context.Context, at store.Epoch, ref string) (*Snapshot, error) {
	return s.snapshots.Get(ctx, at, ref)
}

func (s *Service) loadSnapshot(ctx context.Context, ref string) (*Snapshot, error) {
	// Its parts are read one by one, and a secret must never meet a link from another moment.
	var snapshot *Snapshot
	epoch, err := s.Store.Epoch(ctx)
	if err == nil {
		err = s.Store.ReadTogether(ctx, func(r store.Reader) (err error) {
			snapshot, err = s.readSnapshot(ctx, r, epoch, ref)
			return err
		})
	}
	return snapshot, err
}

func (s *Service) readSnapshot(ctx context.Context, r store.Reader, epoch store.Epoch, ref string) (*Snapshot, error) {
	stored, err := r.Workspace(ctx, ref)
	if err != nil {
		return nil, err
	}
	w := &Snapshot{Workspace: s.withDeclared(stored), Epoch: epoch, members: map[string]store.Member{}}
	if w.Owner, err = ownerOf(ctx, r, w.OwnerID); err != nil {
		return nil, err
	}
	members, err := r.Members(ctx, w.ID)
	if err != nil {
		return nil, err
	}
	for _, member := range members {
		w.members[member.AccountID] = member
	}
	w.Links, err = s.readLinks(ctx, r, w.Workspace)
	for _, link := range w.Links {
		if link.Status == LinkActive {
			w.Servers = append(w.Servers, link.Target)
		}
	}
	return w, err
}

// Admit says whether the caller may use the workspace's servers. Their license is a separate check.
func (w *Snapshot) Admit(caller auth.Caller, now time.Time) error {
	switch {
	case caller.Token != nil && caller.Token.WorkspaceID != w.ID:
		return fault.New(fault.Unauthenticated, "The token belongs to another workspace")
	case !caller.Delegated && w.Access == config.AccessTokens:
		return fault.New(fault.Unauthenticated, "This workspace takes mwt_ tokens only")
	case !caller.NeedsLicense(), !caller.Delegated && w.Access == config.AccessLicensed:
		return nil
	}
	if member := w.members[caller.Person.ID]; member.Joined() || !caller.Delegated && member.Invited(now) {
		return nil
	}
	return fault.New(fault.Forbidden, "%s is not a member of the workspace %q. Ask its owner for an invitation",
		caller.Person.Email, w.Slug).WithReason("not_member")
}
