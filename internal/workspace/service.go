// Package workspace holds the rules for workspaces and what is in them: members, tokens, secrets and links to servers.
//
// Every rule takes the caller, so the API, the CLI and any other face cannot differ.
package workspace

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/keyring"
	"github.com/tollgate-mcp/tollgate/internal/meter"
	"github.com/tollgate-mcp/tollgate/internal/plan"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const cachedWorkspaces = 10_000

// Options is what a Service needs.
type Options struct {
	audit.Log
	Auth     *auth.Authenticator
	Plans    *plan.Finder
	Recorder *meter.Recorder
	Master   keyring.Master
	// InvitationLifetime is how long an invitation's code works.
	InvitationLifetime time.Duration
}

// Service applies the rules.
type Service struct {
	Options
	secrets, personalSecrets, triggerSecrets keyring.Box
	declared                                 atomic.Pointer[map[string]config.Workspace]
	snapshots                                *store.Cache[string, *Snapshot]
}

// New returns a Service. Declare must be called before anything else.
func New(options Options) *Service {
	s := &Service{
		Options: options, secrets: options.Master.Box(store.SealedSecrets.Purpose),
		personalSecrets: options.Master.Box(store.SealedPersonalSecrets.Purpose), triggerSecrets: options.Master.Box(store.SealedTriggers.Purpose),
	}
	s.snapshots = store.NewCache(cachedWorkspaces, s.loadSnapshot).Sieved(options.Store.EachWorkspaceRef)
	return s
}

// GatewayURL returns where clients reach the workspace with this slug.
func (s *Service) GatewayURL(slug string) string { return s.Auth.PublicURL + "/ws/" + slug }

// visit is a workspace as one caller may use it.
type visit struct {
	Workspace
	// role is the caller's, or their token's holder's. An installation admin counts as an owner.
	role store.Role
}

var errNoWorkspace = fault.New(fault.NotFound, "Workspace not found")

// open finds a workspace by id or slug for a caller who has at least the given role. To a stranger it does not exist.
func (s *Service) open(ctx context.Context, r store.Reader, by auth.Caller, ref string, least store.Role) (visit, error) {
	stored, err := r.Workspace(ctx, ref)
	if err != nil {
		return visit{}, orMissing(err, errNoWorkspace)
	}
	v := visit{Workspace: s.withDeclared(stored), role: store.RoleOwner}
	if by.Token != nil && by.Token.WorkspaceID != v.ID {
		return visit{}, errNoWorkspace
	}
	if by.NeedsLicense() {
		member, err := r.Member(ctx, v.ID, by.Person.ID)
		if err == nil && !member.Joined() {
			err = store.ErrNotFound
		}
		if err != nil {
			return visit{}, orMissing(err, errNoWorkspace)
		}
		v.role = member.Role
	} else if !by.Admin && by.Token == nil {
		return visit{}, errNoWorkspace
	}
	return v, v.require(least)
}

func (v visit) require(least store.Role) error {
	switch {
	case least == store.RoleOwner && v.role != store.RoleOwner:
		return fault.New(fault.Forbidden, "Only an owner of the workspace can do this")
	case least.Manages() && !v.role.Manages():
		return fault.New(fault.Forbidden, "Only an owner or admin of the workspace can do this")
	}
	return nil
}

// edit is a change to a workspace. It returns the id of what it changed, and a few words on it for the audit log.
type edit func(store.Tx, visit) (targetID, detail string, _ error)

// change checks the caller's role, makes the edit and records it, all in one transaction.
func (s *Service) change(ctx context.Context, by auth.Caller, ref string, least store.Role, action string, edit edit) error {
	return s.Change(ctx, by, action, func(tx store.Tx) (audit.Subject, error) {
		v, err := s.open(ctx, tx.Reader, by, ref, least)
		if err != nil {
			return audit.Subject{}, err
		}
		targetID, detail, err := edit(tx, v)
		return audit.Subject{WorkspaceID: v.ID, TargetID: targetID, Detail: detail}, err
	})
}

// planOf may ask a license server, so it is never called inside a transaction.
func (s *Service) planOf(ctx context.Context, ownerID string) (config.PlanLimits, error) {
	at, err := s.Store.Epoch(ctx)
	if err != nil {
		return config.PlanLimits{}, err
	}
	owner, err := ownerOf(ctx, s.Store.Reader, ownerID)
	if err != nil {
		return config.PlanLimits{}, err
	}
	return s.Plans.Of(ctx, at, owner)
}

func ownerOf(ctx context.Context, r store.Reader, ownerID string) (store.Account, error) {
	if ownerID == "" {
		return store.Account{}, nil
	}
	return r.Account(ctx, ownerID)
}

// orMissing turns the store's ErrNotFound into the given refusal.
func orMissing(err error, refusal *fault.Error) error {
	if errors.Is(err, store.ErrNotFound) {
		return refusal
	}
	return err
}
