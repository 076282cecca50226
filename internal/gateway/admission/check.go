package admission

import (
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

// applicant is who asks to pass the gate.
type applicant struct {
	credential string
	// known stands in for the credential of a caller who has been identified already.
	known *auth.Caller
	// unattended is set when no person has just signed in, so that no seat may be taken for them.
	unattended bool
	// inBrowser is set on the dashboard, where an API key is a person's way to sign in.
	inBrowser bool
}

// check is judge, with an error that is fit for the applicant. Beside an error, the pass is empty unless it has a
// Refusal.
func (g *Gate) check(ctx context.Context, res auth.Resource, who applicant) (Pass, error) {
	pass, err := g.judge(ctx, res, who)
	return g.conclude(res, who, pass, err)
}

// conclude is the part of check that follows judge.
func (g *Gate) conclude(res auth.Resource, who applicant, pass Pass, err error) (Pass, error) {
	if err == nil {
		return pass, nil
	}
	if fault.Is(err, fault.Unauthenticated) && isToken(who.credential) {
		err = refusedToken{err}
	}
	if !who.unattended {
		g.noteRefusal(err, res)
		err = g.countRefusal(pass.Caller, err)
	}
	if pass.Refusal == nil {
		return Pass{}, err
	}
	return pass, err
}

// judge is the gate itself: who is it, may they enter the workspace, and do they have a license?
// All three are judged in one epoch, which is read first.
func (g *Gate) judge(ctx context.Context, res auth.Resource, who applicant) (Pass, error) {
	epoch, err := g.Store.Epoch(ctx)
	if err != nil {
		return Pass{}, err
	}
	pass := Pass{Epoch: epoch}

	pass.Caller, err = g.identify(ctx, epoch, res, who)
	if err != nil {
		if res.Workspace != "" && fault.Is(err, fault.Forbidden) {
			// If this fails, the person gets the plain refusal.
			pass.Workspace, _ = g.Workspaces.Snapshot(ctx, epoch, res.Workspace)
		}
		return pass.refused(err)
	}

	if res.Workspace != "" {
		pass.Workspace, err = g.enter(ctx, epoch, pass.Caller, res.Workspace)
		if err != nil {
			return pass, err
		}
	}

	if !pass.Caller.NeedsLicense() {
		return pass, nil
	}
	isSignInByKey := pass.Caller.ByKey || (who.inBrowser && pass.Caller.Delegated)
	request := license.Request{
		Subject:   pass.Caller.Person.Subject,
		Email:     pass.Caller.Person.Email,
		Resource:  g.Auth.PublicURL + res.Endpoint,
		Delegated: pass.Caller.Delegated || pass.Caller.ByKey || who.unattended,
		ByKey:     isSignInByKey && !who.unattended,
	}
	pass.License, err = g.Licenses.Require(ctx, epoch, request, res.Workspace)
	if err != nil {
		return pass.refused(markIfMendable(err))
	}
	return pass, nil
}

func (g *Gate) identify(ctx context.Context, at store.Epoch, res auth.Resource, who applicant) (auth.Caller, error) {
	if who.known != nil {
		return *who.known, g.Auth.Recognize(ctx, at, *who.known)
	}
	return g.Auth.Identify(ctx, at, who.credential, res)
}

// enter returns a workspace, if the caller may use it.
func (g *Gate) enter(
	ctx context.Context, at store.Epoch, caller auth.Caller, slug string,
) (*workspace.Snapshot, error) {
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

// refused gives the pass a Refusal if it is that of a person who could be told the reason in their chat.
func (p Pass) refused(err error) (Pass, error) {
	signedIn := fault.Is(err, fault.Forbidden) && !p.Caller.Delegated
	takesSignIn := p.Workspace != nil && p.Workspace.Access != config.AccessTokens
	if signedIn && takesSignIn {
		p.Refusal = fault.From(err)
	}
	return p, err
}
