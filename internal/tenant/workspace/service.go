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
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
)

const cachedWorkspaces = 10_000

// Options is what a Service needs.
type Options struct {
	audit.Log
	Auth     *auth.Authenticator
	Finder   *plan.Finder
	Recorder *meter.Recorder
	Master   keyring.Master
	// InvitationLifetime is how long an invitation's code works.
	InvitationLifetime time.Duration
}

// Service applies the rules.
type Service struct {
	Options
	secrets, personalSecrets, triggerSecrets keyring.Box
	declared                                 atomic.Pointer[declaration]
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

// edit is a change to a workspace. It returns the id of what it changed, and a few words on it for the audit log.
type edit func(store.Tx, visit) (targetID, detail string, _ error)

// change checks the caller's role, makes the edit and records it, all in one transaction.
func (s *Service) change(ctx context.Context, by auth.Caller, ref string, least store.Role, action string, edit edit) error {
	guestOf, err := s.admitGuest(ctx, by, ref)
	if err != nil {
		return err
	}
	return s.Change(ctx, by, action, func(tx store.Tx) (audit.Subject, error) {
		v, err := s.openIn(ctx, tx.Reader, by, ref, guestOf)
		if err == nil {
			err = v.require(least)
		}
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
	found, err := s.Finder.Of(ctx, s.Plans(), at, owner)
	return found.PlanLimits, err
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
