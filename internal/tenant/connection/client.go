package connection

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthvault"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

// clientFor returns the client with which a person makes an attempt: the link's, or else Tollgate's own at that issuer.
func (s *Service) clientFor(
	ctx context.Context, accountID string, server workspace.Server, attempt oauthclient.Attempt,
) (oauthclient.App, error) {
	wanted := oauthclient.App{
		Name:        "Tollgate",
		RedirectURI: s.PublicURL + CallbackPath,
		Scope:       strings.Join(slices.Sorted(slices.Values(attempt.Scopes)), " "),
	}
	if server.ClientID != "" {
		if err := s.bindSecret(ctx, server, attempt.Issuer); err != nil {
			return oauthclient.App{}, err
		}
		wanted.ID = server.ClientID
		wanted.Secret = server.ClientSecret
	}

	app, err := s.Vault.App(ctx, oauthvault.ClientRequest{
		Issuer:    attempt.Issuer,
		App:       wanted,
		Guarded:   server.Guarded,
		AccountID: accountID,
	})
	if errors.Is(err, oauthvault.ErrNotRegistered) {
		what := "needs a client_id with the redirect URI " + wanted.RedirectURI + ", since Tollgate could not register itself"
		return oauthclient.App{}, unreachable(server, what, err)
	}
	return app, err
}

// bindSecret refuses to take a configured client's secret to any token endpoint but the first that it was used with.
// The server says who its issuer is, and could otherwise have the secret sent to itself.
func (s *Service) bindSecret(ctx context.Context, server workspace.Server, issuer issuermeta.Metadata) error {
	if server.ClientSecret == "" || server.ClientIssuer != "" {
		return nil // With client_issuer, the server has no say.
	}
	wanted := store.ClientBinding{
		Place:       server.Place,
		ClientID:    server.ClientID,
		Destination: auth.Hash(issuer.TokenEndpoint),
	}
	return s.Audit.Store.WriteQuietly(ctx, func(tx store.Tx) error {
		bound, err := tx.ClientBinding(ctx, server.Place)
		switch {
		case err != nil && !errors.Is(err, store.ErrNotFound):
			return err
		case bound.ClientID != wanted.ClientID:
			return tx.PutClientBinding(ctx, wanted)
		case bound.Destination != wanted.Destination:
			return movedIssuer(server)
		}
		return nil
	})
}

func movedIssuer(server workspace.Server) error {
	remedy := "a manager can set the client_id that Tollgate has there, or remove the server and add it again"
	if server.Declared {
		remedy = "name the issuer in the server's client_issuer"
	}
	return fault.New(fault.Conflict, "The server %q has changed its issuer or token endpoint, and its client secret goes "+
		"only to the earlier one. If the change is right, %s", server.Slug, remedy)
}
