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
	// Scopes are asked for besides those that the server names to anyone.
	Scopes []string `json:",omitempty"`
}

// URL returns where a person connects their account to a server.
func (s *Service) URL(by auth.Caller, server workspace.Server) (string, error) {
	if by.Person.ID == "" {
		refusal := fault.New(fault.Forbidden, "The server %q is reached with each person's own account, "+
			"and this credential acts for nobody. Sign in, or use a token that a person made", server.Slug)
		return "", refusal.WithReason("no_holder")
	}
	return s.urlOf(Ticket{Place: server.Place, AccountID: by.Person.ID}), nil
}

// URLToReplace returns where the person of a connection that has just ended connects again, or "" if that is not known.
func (s *Service) URLToReplace(id string) string {
	ticket, ok := s.handedOut.Get(id)
	if !ok {
		return ""
	}
	return s.urlOf(ticket)
}

func (s *Service) urlOf(ticket Ticket) string {
	ticket.Expires = s.Audit.Now().Add(ticketLife)
	plain, _ := json.Marshal(ticket) // It always encodes.
	return s.PublicURL + ConnectPath + "?link=" + s.tickets.Seal(plain)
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
	resource, issuer, err := oauthclient.DiscoverAt(ctx, s.Vault.Client(server.Guarded), server.URL, server.ClientIssuer)
	if err != nil {
		return resource, issuer, unreachable(server, "does not say where to sign in", err)
	}
	return resource, issuer, nil
}

// Begin starts the sign-in that a ticket is for, at the server's issuer.
func (s *Service) Begin(ctx context.Context, ticket Ticket, server workspace.Server) (oauthclient.Attempt, error) {
	resource, issuer, err := s.Discover(ctx, server)
	if err != nil {
		return oauthclient.Attempt{}, err
	}
	resource.Scopes = union(resource.Scopes, ticket.Scopes)
	if len(server.Scopes) > 0 {
		resource.Scopes = server.Scopes
	}
	attempt := oauthclient.Begin(resource, issuer, oauthclient.App{}).Offline()
	attempt.App, err = s.clientFor(ctx, ticket.AccountID, server, attempt)
	return attempt, err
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
	refusal := fault.New(fault.BadGateway, "The server %q %s%s", server.Slug, what, safePartOf(cause))
	refusal.Cause = cause
	return refusal
}

func safePartOf(cause error) string {
	for _, reason := range []error{
		egress.ErrInward,
		oauthclient.ErrOtherResource,
		oauthclient.ErrNoPKCE,
		oauthclient.ErrInsecure,
	} {
		if errors.Is(cause, reason) {
			return ": " + reason.Error()
		}
	}
	if refusal, ok := errors.AsType[*oauthclient.RefusalError](cause); ok {
		return ": its issuer " + refusal.Error()
	}
	return ""
}
