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
)

// ticketLife is how long a URL to connect at works.
const ticketLife = time.Hour

// Ticket is sealed into the URL at which a person connects their account. Only the person whom it names can use it:
// anyone else who followed the URL would hand their own account at the server to that person.
type Ticket struct {
	store.Place
	AccountID string
	Expires   time.Time
}

// URL returns where a person connects their account to a server.
func (s *Service) URL(by auth.Caller, server workspace.Server) (string, error) {
	if by.Person.ID == "" {
		refusal := fault.New(fault.Forbidden, "The server %q is reached with each person's own account, "+
			"and this credential acts for nobody. Sign in, or use a token that a person made", server.Slug)
		return "", refusal.WithReason("no_holder")
	}
	ticket := Ticket{Place: server.Place, AccountID: by.Person.ID, Expires: s.Audit.Now().Add(ticketLife)}
	plain, _ := json.Marshal(ticket) // It always encodes.
	return s.PublicURL + ConnectPath + "?link=" + s.tickets.Seal(plain), nil
}

// OpenURL reads the sealed ticket of such a URL. The caller must be the person whom it was made for.
func (s *Service) OpenURL(by auth.Caller, sealed string) (ticket Ticket, _ error) {
	plain, err := s.tickets.Open(sealed)
	if err == nil {
		err = json.Unmarshal(plain, &ticket)
	}
	switch {
	case err != nil || !s.Audit.Now().Before(ticket.Expires):
		return ticket, fault.New(fault.Gone, "This URL is cut short, or has expired. Ask your client for a new one")
	case ticket.AccountID != by.Person.ID:
		return ticket, fault.New(fault.Forbidden,
			"This URL was made for another person. Sign in as the person whom your client is signed in as")
	}
	return ticket, nil
}

// Discover finds out where a server's people sign in.
func (s *Service) Discover(
	ctx context.Context, server workspace.Server,
) (oauthclient.Resource, issuermeta.Metadata, error) {
	resource, issuer, err := oauthclient.Discover(ctx, s.Vault.Client(server.Guarded), server.URL)
	if err != nil {
		return resource, issuer, unreachable(server, "does not say where to sign in", err)
	}
	return resource, issuer, nil
}

// Begin starts a sign-in at a server's issuer. Unless the link has a client_id, Tollgate registers itself anew each
// time, so it is never stuck with a client that the issuer has forgotten.
func (s *Service) Begin(ctx context.Context, server workspace.Server) (oauthclient.Attempt, error) {
	resource, issuer, err := s.Discover(ctx, server)
	if err != nil {
		return oauthclient.Attempt{}, err
	}
	if len(server.Scopes) > 0 {
		resource.Scopes = server.Scopes
	}
	callback := s.PublicURL + CallbackPath
	app, err := oauthclient.Register(ctx, s.Vault.Client(server.Guarded), issuer, oauthclient.App{
		Name:        "Tollgate",
		RedirectURI: callback,
		ID:          server.ClientID,
		Secret:      server.ClientSecret,
	})
	if err != nil {
		what := "needs a client_id with the redirect URI " + callback + ", since Tollgate could not register itself"
		return oauthclient.Attempt{}, unreachable(server, what, err)
	}
	return oauthclient.Begin(resource, issuer, app).Offline(), nil
}

// Finish stores the connection that a sign-in ends with, in place of the person's earlier one.
func (s *Service) Finish(
	ctx context.Context, by auth.Caller, server workspace.Server, attempt oauthclient.Attempt, callback url.Values,
) error {
	authorization, err := attempt.Exchange(ctx, s.Vault.Client(server.Guarded), callback)
	if err != nil {
		return unreachable(server, "was not connected", err)
	}
	id := store.NewID()
	stored := store.Authorization{
		ID:          id,
		AccountID:   by.Person.ID,
		Place:       server.Place,
		Destination: auth.Hash(server.URL),
		Guarded:     server.Guarded,
		Sealed:      s.Vault.Seal(id, authorization),
		CreatedAt:   s.Audit.Now(),
	}
	return s.Audit.Change(ctx, by, "connection.add", func(tx store.Tx) (audit.Subject, error) {
		subject := audit.Subject{WorkspaceID: stored.WorkspaceID, TargetID: id, Detail: server.Slug}
		return subject, tx.AddAuthorization(ctx, stored)
	})
}

// unreachable returns the refusal for a sign-in that failed. The cause may quote the server's URL, which may hold a
// key, so it is kept for the log and only its safe parts are told.
func unreachable(server workspace.Server, what string, cause error) error {
	if refusal, ok := errors.AsType[*oauthclient.RefusalError](cause); ok {
		what += ": its issuer " + refusal.Error()
	} else if errors.Is(cause, egress.ErrInward) {
		what += ": " + egress.ErrInward.Error()
	}
	refusal := fault.New(fault.BadGateway, "The server %q %s", server.Slug, what)
	refusal.Cause = cause
	return refusal
}
