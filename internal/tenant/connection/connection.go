// Package connection holds the rules for connections. A connection is a person's own account at a server whose
// auth_type is oauth.
package connection

import (
	"context"
	"errors"
	"log/slog"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthvault"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

const cachedPeople = 100_000

// Options is what a Service needs.
type Options struct {
	Audit     audit.Log
	Vault     *oauthvault.Vault
	Master    keyring.Master
	PublicURL string
	Log       *slog.Logger
}

// Service applies the rules.
type Service struct {
	Options
	// tickets seals the Ticket in a URL to connect at.
	tickets keyring.Box
	// known has each person's connections in a workspace.
	known *store.Cache[personIn, []store.Authorization]
	// handedOut says whose the connections are that In has returned, by id. It still does once they have ended.
	handedOut *lru.Cache[string, Ticket]
}

type personIn struct{ accountID, workspaceID string }

// New returns a Service.
func New(options Options) *Service {
	load := func(ctx context.Context, key personIn) ([]store.Authorization, []store.Topic, error) {
		connections, err := options.Audit.Store.ConnectionsIn(ctx, key.accountID, key.workspaceID)
		return connections, []store.Topic{store.OfRow(key.accountID)}, err
	}
	handedOut, _ := lru.New[string, Ticket](cachedPeople) // It fails only for a size below one.
	return &Service{
		Options:   options,
		tickets:   options.Master.Box("connect link"),
		known:     store.NewCache(options.Audit.Store, cachedPeople, load),
		handedOut: handedOut,
	}
}

// In returns the id of a person's connection at a server as of an epoch, or "".
// One that was made while the server had another URL does not count.
func (s *Service) In(ctx context.Context, at store.Epoch, accountID string, server workspace.Server) (string, error) {
	connections, err := s.known.Get(ctx, at, personIn{accountID: accountID, workspaceID: server.Place.WorkspaceID})
	if err != nil {
		return "", err
	}
	for _, connection := range connections {
		if connection.Place == server.Place && connection.Destination == auth.Hash(server.URL) {
			s.handedOut.Add(connection.ID, Ticket{Place: server.Place, AccountID: accountID})
			return connection.ID, nil
		}
	}
	return "", nil
}

// List returns the caller's connections, or for an administrator everyone's.
func (s *Service) List(ctx context.Context, by auth.Caller, page store.Page) ([]store.Connection, error) {
	return s.Audit.Store.Connections(ctx, by.Scope(), page)
}

var errNotFound = fault.New(fault.NotFound, "Connection not found")

// Disconnect forgets a connection, at once and on every replica, and then revokes it at its issuer where it can.
// An issuer that fails does not keep anyone connected.
func (s *Service) Disconnect(ctx context.Context, by auth.Caller, id string) error {
	forgotten, err := s.forget(ctx, by, id)
	if err != nil {
		return err
	}
	if err := s.Vault.Revoke(ctx, forgotten); err != nil {
		s.Log.WarnContext(ctx, "a connection was not revoked at its issuer", "connection", id, "error", err)
	}
	return nil
}

func (s *Service) forget(ctx context.Context, by auth.Caller, id string) (store.Authorization, error) {
	var stored store.Authorization
	err := s.Audit.Change(ctx, by, "connection.remove", func(tx store.Tx) (_ audit.Subject, err error) {
		stored, err = tx.Authorization(ctx, id)
		if errors.Is(err, store.ErrNotFound) {
			return audit.Subject{}, errNotFound
		}
		if err != nil {
			return audit.Subject{}, err
		}
		isConnection := stored.WorkspaceID != "" // The others are dashboard sessions.
		isTheirs := by.Admin || stored.AccountID == by.Person.ID
		if !isConnection || !isTheirs {
			return audit.Subject{}, errNotFound
		}
		return audit.Subject{WorkspaceID: stored.WorkspaceID, TargetID: id}, tx.DeleteAuthorization(ctx, id)
	})
	return stored, err
}
