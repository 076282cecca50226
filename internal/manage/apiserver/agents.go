package apiserver

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humaecho"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

type agentTokensInput struct {
	InWorkspace
	Paging
}

func (a *server) agentRoutes() {
	const tokens = api.AgentWorkspacesPath + "/{id}/tokens"
	handle(a, route{pattern: "POST " + api.AgentWorkspacesPath, id: "createAgentWorkspace", summary: "Create a workspace for an agent", status: http.StatusCreated, missing: missingName},
		func(ctx context.Context, by auth.Caller, in *struct{ Body api.NewAgentWorkspace }) (api.Workspace, error) {
			return a.createWorkspace(ctx, by, in.Body.NewWorkspace)
		})
	handle(a, route{pattern: "POST " + api.RegisterPath, id: "registerAgent", summary: "Get a token that manages a workspace's tokens"},
		func(ctx context.Context, by auth.Caller, in *struct{ Body api.Registration }) (api.MintedToken, error) {
			ref := cmp.Or(in.Body.WorkspaceID, in.Body.ID)
			if ref == "" {
				return api.MintedToken{}, fault.New(fault.Invalid, "workspace_id is required")
			}
			minted, err := showMinted(a.Workspaces.Register(ctx, by, ref))
			minted.Status = "registered"
			return minted, err
		})
	handle(a, route{pattern: "GET " + tokens, id: "listAgentTokens", summary: "List the tokens that yours manages", openTo: agents}, a.agentTokens)
	handle(a, route{pattern: "POST " + tokens, id: "mintToken", summary: "Mint a token from yours", status: http.StatusCreated, openTo: agents},
		func(ctx context.Context, by auth.Caller, in *InWorkspace) (api.MintedToken, error) {
			return showMinted(a.Workspaces.Mint(ctx, by, in.Ref))
		})
	handle(a, route{pattern: "DELETE " + tokens + "/{tokenId}", id: "retireToken", summary: "Revoke one token, and leave those minted from it", openTo: agents},
		func(ctx context.Context, by auth.Caller, in *tokenInput) (api.Revocation, error) {
			return api.Revocation{"revoked"}, a.Workspaces.RetireToken(ctx, by, in.Ref, in.TokenID)
		})
	if a.Settings.Dev.TestTokens && edge.IsLoopback(a.Settings.Listen) {
		handle(a, route{pattern: "GET /admin/workspaces/{id}/test-token", id: "mintTestToken", summary: "Get a token with no credential, in development", openTo: anyone},
			func(ctx context.Context, _ auth.Caller, in *testTokenInput) (api.MintedToken, error) {
				if !in.direct {
					return api.MintedToken{}, fault.New(fault.NotFound, "Test tokens are not served through a proxy")
				}
				return showMinted(a.Workspaces.MintTestToken(ctx, in.Ref))
			})
	}
}

type testTokenInput struct {
	InWorkspace
	direct bool
}

// Resolve notes whether the request came straight from this machine. A proxy here would pass on the whole world's.
func (in *testTokenInput) Resolve(ctx huma.Context) []error {
	request := humaecho.UnwrapV4(ctx).Request()
	in.direct = edge.IsLoopback(request.Host) && request.Header.Get("X-Forwarded-For") == "" && request.Header.Get("Forwarded") == ""
	return nil
}

func (a *server) agentTokens(ctx context.Context, by auth.Caller, in *agentTokensInput) (api.AgentTokenList, error) {
	found, err := a.Workspaces.Tokens(ctx, by, in.Ref)
	found = slices.DeleteFunc(found, func(t store.ListedToken) bool { return !t.RevokedAt.IsZero() })
	found = found[min(in.Offset, len(found)):]
	found = found[:min(in.Limit, len(found))]
	return api.AgentTokenList{Count: len(found), Tokens: each(found, func(t store.ListedToken) api.AgentToken {
		return api.AgentToken{ID: t.ID, Prefix: t.Prefix, CreatedAt: *secondOrNull(t.CreatedAt), LastUsedAt: secondOrNull(t.LastUsedAt), ExpiresAt: secondOrNull(t.ExpiresAt)}
	})}, err
}

func secondOrNull(t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	return new(t.UTC().Truncate(time.Second))
}

func showMinted(t workspace.IssuedToken, err error) (api.MintedToken, error) {
	return api.MintedToken{Token: t.Secret, TokenID: t.ID, WorkspaceID: t.WorkspaceID, Message: "Save this token now — it cannot be retrieved again."}, err
}
