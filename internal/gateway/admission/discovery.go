package admission

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"strconv"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/wellknown"
)

var errNoMetadata = fault.New(fault.NotFound, "No resource with OAuth sign-in lives at that path")

// Metadata returns the RFC 9728 document of the resource at path. The empty path stands for /mcp.
func (g *Gate) Metadata(ctx context.Context, path string) (wellknown.Metadata, error) {
	if path == "" && g.Auth.OAuth.BareMetadata {
		path = "/mcp"
	}
	res, ok := auth.ResourceAt(path)
	if !ok {
		return wellknown.Metadata{}, errNoMetadata
	}
	if err := g.RequireSignIn(ctx, res); err != nil {
		return wellknown.Metadata{}, err
	}
	return wellknown.Metadata{
		Resource:               g.Auth.PublicURL + res.Path,
		AuthorizationServers:   []string{g.Auth.Issuer(ctx)},
		BearerMethodsSupported: []string{"header"},
		ScopesSupported:        g.Auth.Scopes(),
	}, nil
}

// RequireSignIn gives a fault.NotFound where nobody can sign in, so that clients there do not try.
func (g *Gate) RequireSignIn(ctx context.Context, res auth.Resource) error {
	if !g.Auth.SignInEnabled() {
		return errNoMetadata
	}
	if res.Workspace == "" {
		return nil
	}
	at, err := g.Store.Epoch(ctx)
	if err != nil {
		return err
	}
	snapshot, err := g.Workspaces.Snapshot(ctx, at, res.Workspace)
	switch {
	case errors.Is(err, store.ErrNotFound):
		return errNoMetadata
	case err != nil:
		return err
	case snapshot.Access == config.AccessTokens:
		return errNoMetadata
	}
	return nil
}

// Refuse logs why a request failed, sets the headers that tell its client what to do, and returns what to show.
func (g *Gate) Refuse(ctx context.Context, header http.Header, res auth.Resource, err error) *fault.Error {
	refusal := fault.From(err)
	level := slog.LevelInfo
	switch {
	case errors.Is(err, auth.ErrNoCredential) || ctx.Err() != nil:
		// Every sign-in starts with a request that has no credential, and any client may leave.
		level = slog.LevelDebug
	case refusal.Kind == fault.Unavailable:
		level = slog.LevelError
	}
	g.Log.Log(ctx, level, "refused", "resource", res.Path, "status", refusal.Status(), "reason", refusal.Error())
	if refusal.RetryAfter > 0 {
		header.Set("Retry-After", strconv.FormatInt(refusal.RetrySeconds(), 10))
	}
	if refusal.Kind == fault.Unauthenticated {
		header.Set("WWW-Authenticate", g.challenge(ctx, res, err).String())
	}
	return refusal
}

// challenge is the WWW-Authenticate header of a 401. RFC 9728 §5.1: it names the resource's metadata.
// That starts a sign-in, so it is left out where none can work, and for a client that was given a token.
func (g *Gate) challenge(ctx context.Context, res auth.Resource, err error) wellknown.Challenge {
	challenge := wellknown.Challenge{ResourceMetadata: g.Auth.PublicURL + wellknown.Path + res.Path}
	if errors.As(err, new(refusedToken)) || errors.Is(g.RequireSignIn(ctx, res), errNoMetadata) {
		challenge = wellknown.Challenge{Realm: "tollgate"}
	}
	// RFC 6750 §3.1: a request that had no credential gets no error code.
	if !errors.Is(err, auth.ErrNoCredential) {
		challenge.Error = wellknown.InvalidToken
		challenge.Description = fault.From(err).Message
	}
	return challenge
}
