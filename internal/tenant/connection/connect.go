package connection

import (
	"context"
	"encoding/json"
	"errors"
	"net/url"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/base/egress"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

// Where a person starts to connect their account, and where its issuer sends them back.
const (
	ConnectPath  = "/connect"
	CallbackPath = "/connect/callback"
	linkLife     = time.Hour
)

// Invitation is what a link to connect says. Only the person whom it names can use it: whoever else completed it would
// hand their account at the server to that person.
type Invitation struct {
	store.Place
	AccountID string
	Expires   time.Time
}

// Link returns the URL at which a person connects their account to a server.
func (k *Keeper) Link(by auth.Caller, server workspace.Server) (string, error) {
	if by.Person.ID == "" {
		return "", fault.New(fault.Forbidden, "The server %q is reached with each person's own account, and this credential acts for nobody. "+
			"Sign in, or use a token that a person made", server.Slug).WithReason("no_holder")
	}
	plain, _ := json.Marshal(Invitation{Place: server.Place, AccountID: by.Person.ID, Expires: k.Now().Add(linkLife)}) // It always encodes.
	return k.PublicURL + ConnectPath + "?link=" + k.linkBox.Seal(plain), nil
}

// OpenLink reads a link for whoever has signed in to follow it.
func (k *Keeper) OpenLink(by auth.Caller, sealed string) (invited Invitation, _ error) {
	plain, err := k.linkBox.Open(sealed)
	switch {
	case err != nil || json.Unmarshal(plain, &invited) != nil || !k.Now().Before(invited.Expires):
		return invited, fault.New(fault.Gone, "This link is cut short, or has expired. Ask your client for a new one")
	case invited.AccountID != by.Person.ID:
		return invited, fault.New(fault.Forbidden, "This link was made for another person. Sign in as the person whom your client is signed in as")
	}
	return invited, nil
}

// In returns the id of a person's grant at a server as of an epoch, or "".
func (k *Keeper) In(ctx context.Context, at store.Epoch, accountID string, server workspace.Server) (string, error) {
	held, err := k.held.Get(ctx, at, holder{accountID, server.Place.WorkspaceID})
	for _, grant := range held {
		if grant.Place == server.Place && grant.Destination == auth.Hash(server.URL) {
			return grant.ID, nil
		}
	}
	return "", err
}

// Discover finds out where a server's people sign in.
func (k *Keeper) Discover(ctx context.Context, server workspace.Server) (oauthclient.Resource, issuermeta.Metadata, error) {
	resource, issuer, err := oauthclient.Discover(ctx, k.client(server.Guarded), server.URL)
	return resource, issuer, unreachable(server, "does not say where to sign in", err)
}

// unreachable keeps the cause for the log, since it may quote the server's URL.
func unreachable(server workspace.Server, what string, err error) error {
	if err == nil {
		return nil
	} else if refusal, ok := errors.AsType[*oauthclient.RefusalError](err); ok {
		what += ": its issuer " + refusal.Error()
	} else if errors.Is(err, egress.ErrInward) {
		what += ": " + egress.ErrInward.Error()
	}
	refusal := fault.New(fault.BadGateway, "The server %q %s", server.Slug, what)
	refusal.Cause = err
	return refusal
}

// Begin starts a sign-in at a server's issuer. Each registers anew, so a client that the issuer has forgotten never sticks.
func (k *Keeper) Begin(ctx context.Context, server workspace.Server) (oauthclient.Attempt, error) {
	resource, issuer, err := k.Discover(ctx, server)
	if err != nil {
		return oauthclient.Attempt{}, err
	}
	if len(server.Scopes) > 0 {
		resource.Scopes = server.Scopes
	}
	app := oauthclient.App{Name: "Tollgate", RedirectURI: k.PublicURL + CallbackPath, ID: server.ClientID, Secret: server.ClientSecret}
	if app, err = oauthclient.Register(ctx, k.client(server.Guarded), issuer, app); err != nil {
		return oauthclient.Attempt{}, unreachable(server, "needs a client_id with the redirect URI "+k.PublicURL+CallbackPath+", since Tollgate could not register itself", err)
	}
	return oauthclient.Begin(resource, issuer, app).Offline(), nil
}

// Finish stores the grant that a sign-in ends with, in place of the person's earlier one.
func (k *Keeper) Finish(ctx context.Context, by auth.Caller, server workspace.Server, attempt oauthclient.Attempt, callback url.Values) error {
	grant, err := attempt.Exchange(ctx, k.client(server.Guarded), callback)
	if err != nil {
		return unreachable(server, "was not connected", err)
	}
	stored := store.Grant{ID: store.NewID(), AccountID: by.Person.ID, Place: server.Place, Destination: auth.Hash(server.URL), Guarded: server.Guarded, CreatedAt: k.Now()}
	stored.Sealed = k.seal(stored.ID, grant)
	return k.Change(ctx, by, "connection.add", func(tx store.Tx) (audit.Subject, error) {
		return audit.Subject{WorkspaceID: stored.WorkspaceID, TargetID: stored.ID, Detail: server.Slug}, tx.AddGrant(ctx, stored)
	})
}

// Connections lists the caller's grants at servers, or for an admin everyone's.
func (k *Keeper) Connections(ctx context.Context, by auth.Caller, page store.Page) ([]store.Connection, error) {
	return k.Store.Connections(ctx, by.Scope(), page)
}

// Disconnect forgets a grant, at once and on every replica. The issuer is not told.
func (k *Keeper) Disconnect(ctx context.Context, by auth.Caller, id string) error {
	return k.Change(ctx, by, "connection.remove", func(tx store.Tx) (audit.Subject, error) {
		stored, err := tx.Grant(ctx, id)
		if errors.Is(err, store.ErrNotFound) || err == nil && (stored.WorkspaceID == "" || !by.Admin && stored.AccountID != by.Person.ID) {
			err = fault.New(fault.NotFound, "Connection not found")
		}
		if err != nil {
			return audit.Subject{}, err
		}
		return audit.Subject{WorkspaceID: stored.WorkspaceID, TargetID: id}, tx.DeleteGrant(ctx, id)
	})
}
