// Package workspace holds the rules for workspaces and what is in them: members, tokens, secrets and links to servers.
//
// Every rule takes the caller, named by, so the API, the CLI and the dashboard cannot differ in what they allow.
// A parameter named ref is a workspace's id or slug. One named linkRef is a link's id, its prefix or its server's id.
//
// A manager is a workspace's owner, or a member with the role admin. An administrator runs the installation, and
// counts as an owner of every workspace.
//
// The gateway uses none of these rules for a request. It reads a cached Snapshot.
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
	// Each kind of secret is sealed under a key of its own.
	secrets, personalSecrets, triggerSecrets keyring.Box
	// declared is what the settings file says. Declare replaces it whole.
	declared  atomic.Pointer[declaration]
	snapshots *store.Cache[string, *Snapshot]
}

// New returns a Service. Declare must be called before anything else.
func New(options Options) *Service {
	s := &Service{
		Options:         options,
		secrets:         options.Master.Box(store.SealedSecrets.Purpose),
		personalSecrets: options.Master.Box(store.SealedPersonalSecrets.Purpose),
		triggerSecrets:  options.Master.Box(store.SealedTriggers.Purpose),
	}
	db := options.Store
	s.snapshots = store.NewCache(db, cachedWorkspaces, s.loadSnapshot).Sieved(store.NewWorkspaces, db.EachWorkspaceRef)
	return s
}

// GatewayURL returns where clients reach the workspace with this slug.
func (s *Service) GatewayURL(slug string) string { return s.Auth.PublicURL + "/ws/" + slug }

// edit is a change to a workspace. It returns what it changed, for the audit log, and need not fill in WorkspaceID.
type edit func(store.Tx, visit) (audit.Subject, error)

// change checks that the caller has at least the given role, makes the edit and records it, all in one transaction.
func (s *Service) change(
	ctx context.Context, by auth.Caller, ref string, least store.Role, action string, edit edit,
) error {
	guestOf, err := s.admitGuest(ctx, by, ref)
	if err != nil {
		return err
	}
	return s.Change(ctx, by, action, func(tx store.Tx) (audit.Subject, error) {
		v, err := s.openIn(ctx, tx.Reader, by, ref, guestOf)
		if err != nil {
			return audit.Subject{}, err
		}
		if err := v.require(least); err != nil {
			return audit.Subject{}, err
		}
		subject, err := edit(tx, v)
		subject.WorkspaceID = v.ID
		return subject, err
	})
}

// planOf returns the limits of a person's plan, or for an empty id no limits.
// It may ask a license server, so it is never called inside a transaction.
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

// ownerOf returns the empty account for an empty id, which stands for the installation.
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

// setIfGiven copies one field of an edit, unless it is nil.
func setIfGiven[T any](field, given *T) {
	if given != nil {
		*field = *given
	}
}

// setListIfGiven is setIfGiven for a list. An empty list clears the field.
func setListIfGiven(field *[]string, given []string) {
	if given != nil {
		*field = append([]string(nil), given...)
	}
}
