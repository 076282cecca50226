package workspace

import (
	"context"
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/toolrules"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Snapshot is all that the gateway needs to know of a workspace at one time. It never changes.
type Snapshot struct {
	Workspace
	// Epoch orders the snapshots of one workspace.
	Epoch store.Epoch
	// Topics are what the snapshot and its owner's license rest on.
	Topics []store.Topic
	// Owner is the account that the workspace belongs to. It is empty for the installation's own.
	Owner store.Account
	// Links has the declared servers first, and then those from the registry, whatever their state.
	Links []Link
	// Servers are those of the active links, in the order of their tools.
	Servers []Server
	// Personal is set if some server is not reached in the same way for everyone.
	Personal bool

	// These three are by account id. ownServers has only the members who have personal secrets.
	members    map[string]store.Member
	rules      map[string]*toolrules.Set
	ownServers map[string][]Server
}

// Viewer is what decides how a workspace looks to one caller.
type Viewer struct {
	// Key is the caller's auth.Caller.Key.
	Key string
	// Rules are all the tool rules that hold for the caller. A tool must pass each.
	Rules toolrules.All
	// Identity is set only where a server is Personal, or a plan has rules.
	Identity auth.Identity
	// Epoch is the one in which Identity was read.
	Epoch store.Epoch
}

// RulesOf returns a member's tool rules, or nil if they have none.
func (w *Snapshot) RulesOf(accountID string) *toolrules.Set { return w.rules[accountID] }

// ServersOf is Servers with a member's own secrets in place of the workspace's. The caller may change the list.
func (w *Snapshot) ServersOf(accountID string) []Server {
	if own, ok := w.ownServers[accountID]; ok {
		return slices.Clone(own)
	}
	return slices.Clone(w.Servers)
}

// Server is a server to connect to.
type Server struct {
	config.Server
	// Guarded is set when the URL came from someone who is no administrator. It then may not reach a private address.
	Guarded bool
	// Declared is set for a server of the settings file.
	Declared bool
	// Hosted is set for a function or skill.
	Hosted *hosted.Spec
	// Place is what the server's pins and people's connections to it are stored under.
	Place store.Place
	// Pins are the approved tools of a pinned server. They are nil until its tools have first been seen.
	Pins map[string]string
	// ApprovedBase is the base URL that its document may name. It is empty until that has first been read.
	ApprovedBase string
	// ConnectionID is one person's connection to an oauth server. It is empty in a Snapshot, which is for everyone.
	ConnectionID string
	// Identity is the one caller whom the server is told of. It too is empty in a Snapshot.
	Identity auth.Identity
}

// Locked reports whether the server is reached with a person's own account, and no connection is given.
func (s *Server) Locked() bool { return s.AuthType == config.AuthOAuth && s.ConnectionID == "" }

// Label names the server in metrics. Tenants can make any number of servers, so all of theirs share one name.
func (s *Server) Label() string {
	if s.Declared {
		return s.Slug
	}
	return "(registry)"
}

// Snapshot returns the workspace with this slug or id as of the given epoch, or store.ErrNotFound.
func (s *Service) Snapshot(ctx context.Context, at store.Epoch, ref string) (*Snapshot, error) {
	return s.snapshots.Get(ctx, at, ref)
}

// loadSnapshot reads all of a snapshot at one moment, since a secret must never meet a link from another.
func (s *Service) loadSnapshot(ctx context.Context, ref string) (*Snapshot, []store.Topic, error) {
	epoch, err := s.Store.Epoch(ctx)
	if err != nil {
		return nil, nil, err
	}
	var snapshot *Snapshot
	err = s.Store.ReadTogether(ctx, func(r store.Reader) (err error) {
		snapshot, err = s.readSnapshot(ctx, r, epoch, ref)
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	snapshot.Topics = snapshot.topics()
	return snapshot, snapshot.Topics, nil
}

func (w *Snapshot) topics() []store.Topic {
	topics := []store.Topic{store.OfWorkspace(w.ID)}
	if w.OwnerID != "" {
		topics = append(topics, store.TopicsOfPerson(w.Owner.Email)...)
	}
	for _, link := range w.Links {
		if !link.Declared {
			topics = append(topics, store.OfRow(link.ServerID))
		}
		if link.Server.Visibility == store.VisibilityTeam {
			topics = append(topics, store.Teams)
		}
	}
	return topics
}

func (s *Service) readSnapshot(ctx context.Context, r store.Reader, epoch store.Epoch, ref string) (*Snapshot, error) {
	stored, err := r.Workspace(ctx, ref)
	if err != nil {
		return nil, err
	}
	w := &Snapshot{Workspace: s.withDeclared(stored), Epoch: epoch}
	w.Owner, err = ownerOf(ctx, r, w.OwnerID)
	if err != nil {
		return nil, err
	}
	if err := w.readMembers(ctx, r); err != nil {
		return nil, err
	}

	secrets, err := r.Secrets(ctx, w.ID, store.Part{})
	if err != nil {
		return nil, err
	}
	w.Links, err = s.readLinks(ctx, r, w.Workspace, secrets)
	if err != nil {
		return nil, err
	}
	for _, link := range w.Links {
		if link.Status != LinkActive {
			continue
		}
		w.Servers = append(w.Servers, link.Target)
		if link.Target.Locked() || link.Target.ForwardIdentity {
			w.Personal = true
		}
	}
	return w, s.applyPersonalSecrets(ctx, r, w, secrets)
}

func (w *Snapshot) readMembers(ctx context.Context, r store.Reader) error {
	members, err := r.Members(ctx, w.ID)
	if err != nil {
		return err
	}
	w.members = map[string]store.Member{}
	w.rules = map[string]*toolrules.Set{}
	for _, member := range members {
		w.members[member.AccountID] = member
		if !member.Rules.IsZero() {
			w.rules[member.AccountID] = toolrules.New(member.Rules)
		}
	}
	return nil
}

// Admit says whether the caller may use the workspace's servers. Their license is a separate check.
func (w *Snapshot) Admit(caller auth.Caller, now time.Time) error {
	switch {
	case caller.Token != nil && caller.Token.WorkspaceID != w.ID:
		return fault.New(fault.Unauthenticated, "The token belongs to another workspace")
	case !caller.Delegated && w.Access == config.AccessTokens:
		return fault.New(fault.Unauthenticated, "This workspace takes mwt_ tokens only")
	case !caller.NeedsLicense() || w.takesGuests():
		return nil
	}
	member := w.members[caller.Person.ID]
	if member.Joined() {
		return nil
	}
	// Someone who has not joined gets in only by signing in themselves, never with a token or key.
	maySignIn := w.Access == config.AccessLicensed || member.Invited(now)
	if caller.SignedIn() && maySignIn {
		return nil
	}
	return fault.New(fault.Forbidden, "%s is not a member of the workspace %q. Ask its owner for an invitation",
		caller.Person.Email, w.Slug).WithReason("not_member")
}
