package admission

import (
	"context"
	"net/http"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file keeps a client whose token is refused from starting a sign-in, which would not mend the token.
//
// The official TypeScript SDK drops the body of a 401, and looks for an issuer even if the challenge names none. It
// reads the metadata, and if there is none, registers at RegisterPath. It sends the token with both requests, and
// shows the person the answer to the last. So such a client finds no metadata, and is told the reason there.

// RegisterPath is where a client registers that has found no metadata (MCP 2025-03-26, Authorization).
const RegisterPath = "/register"

// refusedToken marks an error of the gate as being about a token.
type refusedToken struct{ error }

func (r refusedToken) Unwrap() error { return r.error }

func isToken(credential string) bool { return strings.HasPrefix(credential, auth.TokenPrefix) }

// SeeksSignInWithToken reports whether a request for metadata is that of an MCP client that has a token.
// MCP 2025-03-26, Authorization: a client names its revision when it asks for metadata. Other programs do not.
func SeeksSignInWithToken(header http.Header) bool {
	return isToken(auth.Bearer(header)) && header.Get(wire.HeaderVersion) != ""
}

// RefuseRegistration returns why the token of a request to RegisterPath was refused, or nil if it has no token.
func (g *Gate) RefuseRegistration(ctx context.Context, header http.Header) error {
	token := auth.Bearer(header)
	if !isToken(token) {
		return nil
	}
	at, err := g.Store.Epoch(ctx)
	if err != nil {
		return err
	}
	// The request does not say which workspace the client tried, and a token is identified alike for all.
	caller, err := g.Auth.Identify(ctx, at, token, auth.WorkspaceResource(config.DefaultWorkspace))
	if err != nil {
		return refusedToken{err}
	}
	pass, err := g.AdmitToken(ctx, token, caller.Token.WorkspaceID)
	if err != nil {
		return err
	}
	home := g.Workspaces.GatewayURL(pass.Workspace.Slug)
	return refusedToken{fault.New(fault.Unauthenticated, "The token opens only %s. Give the client that URL", home)}
}
