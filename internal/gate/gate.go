// Package gate runs the checks that every request must pass: credential, workspace access and license.
// It also tells a client that was turned away how to get in.
package gate

import (
	"context"
	"errors"
	"log/slog"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/workspace"
)

// Gate admits or refuses requests.
type Gate struct {
	Store      *store.Store
	Auth       *auth.Authenticator
	Licenses   *license.Checker
	Workspaces *workspace.Service
	Log        *slog.Logger
}

// Pass is what the gate learnt of a request that it let in.
type Pass struct {
	Caller auth.Caller
	// Workspace is nil on the management API.
	Workspace *workspace.Snapshot
	// License is empty for a caller who needs none.
	License license.Answer
	// Epoch is the one that the checks were made in.
	Epoch store.Epoch
}

// Admit checks a credential for a resource, against every change that was made before the call.
func (g *Gate) Admit(ctx context.Context, credential string, res auth.Resource) (Pass, error) {
	if credential == "" {
		return Pass{}, auth.ErrNoCredential
	}
	at, err := g.Store.Epoch(ctx)
	if err != nil {
		return Pass{}, err
	}
	caller, err := g.Auth.Identify(ctx, at, credential, res)
	if err != nil {
		return Pass{}, err
	}
	return g.Authorize(ctx, at, caller, res)
}

// AdmitToken is Admit for a token on a route that names its workspace by id or slug.
func (g *Gate) AdmitToken(ctx context.Context, token, workspaceRef string) (Pass, error) {
	at, err := g.Store.Epoch(ctx)
	if err != nil {
		return Pass{}, err
	}
	slug := workspaceRef
	if snapshot, err := g.Workspaces.Snapshot(ctx, at, workspaceRef); err == nil {
		slug = snapshot.Slug
	}
	return g.Admit(ctx, token, auth.WorkspaceResource(slug))
}

// Authorize is Admit for a caller who is already identified.
func (g *Gate) Authorize(ctx context.Context, at store.Epoch, caller auth.Caller, res auth.Resource) (pass Pass, err error) {
	pass = Pass{Caller: caller, Epoch: at}
	if res.Workspace != "" {
		if pass.Workspace, err = g.enter(ctx, at, pass.Caller, res.Workspace); err != nil {
			return Pass{}, err
		}
	}
	if pass.Caller.NeedsLicense() {
		person := pass.Caller.Person
		request := license.Request{Subject: person.Subject, Email: person.Email, Resource: g.Auth.PublicURL + res.Endpoint, Delegated: pass.Caller.Delegated}
		if pass.License, err = g.Licenses.Require(ctx, at, request, res.Workspace); err != nil {
			return Pass{}, err
		}
	}
	if pass.Workspace != nil {
		return pass, g.Workspaces.JoinIfInvited(ctx, caller, pass.Workspace)
	}
	return pass, nil
}

func (g *Gate) enter(ctx context.Context, at store.Epoch, caller auth.Caller, slug string) (*workspace.Snapshot, error) {
	snapshot, err := g.Workspaces.Snapshot(ctx, at, slug)
	switch {
	case errors.Is(err, store.ErrNotFound) && caller.Token != nil:
		return nil, fault.New(fault.Unauthenticated, "The token belongs to another workspace, and there is none named %q", slug)
	case errors.Is(err, store.ErrNotFound):
		return nil, fault.New(fault.NotFound, "There is no workspace named %q", slug)
	case err != nil:
		return nil, err
	}
	return snapshot, snapshot.Admit(caller, g.Auth.Now())
}
