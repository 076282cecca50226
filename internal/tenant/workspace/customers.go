package workspace

import (
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// This file is what sets people who are strangers to each other apart from a team.
// A guest is a customer who uses a licensed workspace by their license alone, without being its member.

// admitGuest returns the workspace's id if the caller is its guest, and else "".
// It may ask a license server, so it is never called inside a transaction.
func (s *Service) admitGuest(ctx context.Context, by auth.Caller, ref string) (string, error) {
	if !s.Plans().IsCustomer(by) {
		return "", nil
	}
	stored, err := s.Store.Workspace(ctx, ref)
	if err != nil {
		return "", orMissing(err, errNoWorkspace)
	}
	w := s.withDeclared(stored)
	if !w.takesGuests() {
		return "", nil
	}
	if _, err := roleIn(ctx, s.Store.Reader, w, by); !errors.Is(err, store.ErrNotFound) {
		return "", err // A member is no guest.
	}
	return w.ID, s.requireLicense(ctx, by, w)
}

// requireLicense refuses a caller whose license does not open the workspace.
func (s *Service) requireLicense(ctx context.Context, by auth.Caller, w Workspace) error {
	at, err := s.Store.Epoch(ctx)
	if err != nil {
		return err
	}
	return s.Finder.RequireLicense(ctx, at, by.Person, w.Slug)
}

// joinAsCustomer takes up a customer's open invitation, as a sign-in would, so that they can go on to get a token.
func (s *Service) joinAsCustomer(ctx context.Context, by auth.Caller, ref string) error {
	if !s.Plans().IsCustomer(by) {
		return nil
	}
	at, err := s.Store.Epoch(ctx)
	if err != nil {
		return err
	}
	w, err := s.Snapshot(ctx, at, ref)
	if err != nil || w.Access == config.AccessTokens {
		return orMissing(err, errNoWorkspace)
	}
	return s.takeUpInvitation(ctx, by, w)
}

// openToGuest lists the ids of the workspaces of which the caller is a guest.
func (s *Service) openToGuest(ctx context.Context, by auth.Caller) (open []string, _ error) {
	if !s.Plans().IsCustomer(by) {
		return nil, nil
	}
	unjoined, err := s.Store.UnjoinedWorkspaces(ctx, by.Person.ID)
	if err != nil {
		return nil, err
	}
	for _, stored := range unjoined {
		w := s.withDeclared(stored.Workspace)
		if !w.takesGuests() {
			continue
		}
		err := s.requireLicense(ctx, by, w)
		if fault.Is(err, fault.Forbidden) {
			continue
		}
		if err != nil {
			return nil, err
		}
		open = append(open, stored.ID)
	}
	return open, nil
}

var errCustomer = fault.New(fault.Forbidden, "Your license is for using this service's tools. Only an administrator, "+
	"or an owner or admin of a workspace, can make workspaces, servers, functions and skills").WithReason("customer")

// MayBuild refuses a caller who may not make workspaces, servers, functions and skills.
// That is a customer who manages no workspace.
func (s *Service) MayBuild(ctx context.Context, by auth.Caller) error {
	if !s.Plans().IsCustomer(by) {
		return nil
	}
	manages, err := s.Store.ManagesAWorkspace(ctx, by.Person.ID)
	if err == nil && !manages {
		return errCustomer
	}
	return err
}

// holdsStrangers reports whether the workspace's plain members must not learn of each other.
func (w Workspace) holdsStrangers() bool {
	return w.Plans.ForCustomers || w.Access == config.AccessLicensed
}

// Onlooker returns the caller as the registry is to judge them. It names the workspaces whose other members are
// strangers to the caller, and so do not share their team's servers with them.
func (s *Service) Onlooker(ctx context.Context, r store.Reader, by auth.Caller) (store.Onlooker, error) {
	onlooker := store.Onlooker{AccountID: by.Scope()}
	if !by.NeedsLicense() {
		return onlooker, nil
	}
	used, err := r.WorkspacesUsedBy(ctx, by.Person.ID)
	for _, stored := range used {
		if s.withDeclared(stored).holdsStrangers() {
			onlooker.AmongStrangers = append(onlooker.AmongStrangers, stored.ID)
		}
	}
	return onlooker, err
}
