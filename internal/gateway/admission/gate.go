// Package admission runs the checks that every request must pass: credential, workspace access and license.
// It also tells a client that was turned away how to get in.
package admission

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

// Gate admits or refuses requests.
type Gate struct {
	Store      *store.Store
	Auth       *auth.Authenticator
	Licenses   *license.Checker
	Refusals   *license.Refusals
	Workspaces *workspace.Service
	Rate       *meter.RateLimiter
	Limits     config.Limits
	Log        *slog.Logger
	// IsOpenToUnlicensed reports whether a person who has no license could get one by themselves.
	IsOpenToUnlicensed func(context.Context) (bool, error)
}

// Pass is what the gate learnt of a request.
type Pass struct {
	Caller auth.Caller
	// Workspace is nil on the management API.
	Workspace *workspace.Snapshot
	// License is empty for a caller who needs none.
	License license.Answer
	// Epoch is the one that the checks were made in.
	Epoch store.Epoch
	// Refusal comes beside an error, for a person who did sign in to this workspace but lacks a license or a usable
	// email. It is all that they may be told. Only AdmitUnlicensed and AdmitToDashboard give one with no error.
	Refusal *fault.Error
}

// Expired reports whether the token or the license that the pass rests on has run out since.
func (p *Pass) Expired(now time.Time) bool {
	if token := p.Caller.Token; token != nil && token.Expired(now) {
		return true
	}
	return p.License.ExpiresAt != nil && *p.License.ExpiresAt <= now.Unix()
}

// Holds reports whether no write between two epochs has touched what a pass rests on.
func (g *Gate) Holds(pass *Pass, checked, now store.Epoch) bool {
	if pass.Workspace != nil && !g.Store.Holds(checked, now, pass.Workspace.Topics) {
		return false
	}
	return g.Store.Holds(checked, now, pass.Caller.Topics)
}

// Admit checks a credential for a resource, against every change that was made before the call.
func (g *Gate) Admit(ctx context.Context, credential string, res auth.Resource) (Pass, error) {
	if credential == "" {
		return Pass{}, auth.ErrNoCredential
	}
	pass, err := g.check(ctx, res, applicant{credential: credential})
	if err != nil || pass.Workspace == nil {
		return pass, err
	}
	return pass, g.Workspaces.JoinIfInvited(ctx, pass.Caller, pass.Workspace)
}

// noteRefusal lets administrators see who has signed in and been turned away.
func (g *Gate) noteRefusal(err error, res auth.Resource) {
	refusal, ok := errors.AsType[*fault.Error](err)
	if ok && refusal.Who != "" {
		g.Refusals.Note(refusal.Who, refusal.Reason, g.Auth.PublicURL+res.Endpoint)
	}
}

// Readmit is Admit for a stream that is already open. That is no sign-in, so it never takes back a seat that was freed.
// known, if not nil, is taken in place of the credential.
func (g *Gate) Readmit(ctx context.Context, credential string, res auth.Resource, known *auth.Caller) (Pass, error) {
	return g.check(ctx, res, applicant{credential: credential, known: known, unattended: true})
}

// AdmitInPerson is Admit for someone on the sign-in pages, who has no token yet.
// Unless the answer is to be shown, a refusal is not noted: a page asks again and again while it waits.
func (g *Gate) AdmitInPerson(ctx context.Context, person auth.Caller, res auth.Resource, shown bool) error {
	pass, err := g.judge(ctx, res, applicant{known: &person})
	if res.Workspace == "" && lacksOnlyLicense(pass, err) {
		// They may be on their way to buy a license, or to redeem a key.
		if isOpen, err := g.welcomesUnlicensed(ctx); err != nil || isOpen {
			return err
		}
	}
	if shown {
		g.noteRefusal(err, res)
	}
	return err
}

// RenewWorkspace gives a pass its workspace as that is now. The pass keeps its epoch, since nothing else is checked again.
func (g *Gate) RenewWorkspace(ctx context.Context, pass *Pass) error {
	at, err := g.Store.Epoch(ctx)
	if err != nil {
		return err
	}
	snapshot, err := g.enter(ctx, at, pass.Caller, pass.Workspace.Slug)
	if err == nil {
		pass.Workspace = snapshot
	}
	return err
}

// AdmitKnown checks a caller who has been identified elsewhere, for a workspace that is named by id or slug.
func (g *Gate) AdmitKnown(ctx context.Context, caller auth.Caller, workspaceRef string) (Pass, auth.Resource, error) {
	res, access, err := g.resourceOf(ctx, workspaceRef)
	if err != nil {
		return Pass{}, res, err
	}
	// Where nobody may sign in, a person who signed in elsewhere may do what their own token could.
	caller.Delegated = caller.Delegated || access == config.AccessTokens
	pass, err := g.Readmit(ctx, "", res, &caller)
	return pass, res, err
}

// resourceOf finds a workspace by id or slug. One that does not exist is left for check to refuse.
func (g *Gate) resourceOf(ctx context.Context, workspaceRef string) (auth.Resource, config.Access, error) {
	at, err := g.Store.Epoch(ctx)
	if err != nil {
		return auth.Resource{}, "", err
	}
	if snapshot, err := g.Workspaces.Snapshot(ctx, at, workspaceRef); err == nil {
		return auth.WorkspaceResource(snapshot.Slug), snapshot.Access, nil
	}
	return auth.WorkspaceResource(workspaceRef), "", nil
}

// AdmitToken is Admit for a token on a route that names its workspace by id or slug.
func (g *Gate) AdmitToken(ctx context.Context, token, workspaceRef string) (Pass, error) {
	res, _, err := g.resourceOf(ctx, workspaceRef)
	if err != nil {
		return Pass{}, err
	}
	return g.Admit(ctx, token, res)
}
