package apiserver

import (
	"cmp"
	"context"
	"net/http"
	"slices"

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

func (h *handlers) agentRoutes() {
	const tokens = api.AgentWorkspacesPath + "/{id}/tokens"
	handle(h, h.createAgentWorkspace, route{
		pattern: "POST " + api.AgentWorkspacesPath,
		id:      "createAgentWorkspace",
		summary: "Create a workspace for an agent",
		status:  http.StatusCreated,
		missing: missingName,
	})
	handle(h, h.registerAgent, route{
		pattern: "POST " + api.RegisterPath,
		id:      "registerAgent",
		summary: "Get a token that manages a workspace's tokens",
	})
	handle(h, h.listAgentTokens, route{
		pattern: "GET " + tokens,
		id:      "listAgentTokens",
		summary: "List the tokens that yours manages",
		openTo:  agents,
	})
	handle(h, h.mintToken, route{
		pattern: "POST " + tokens,
		id:      "mintToken",
		summary: "Mint a token from yours",
		status:  http.StatusCreated,
		openTo:  agents,
	})
	handle(h, h.retireToken, route{
		pattern: "DELETE " + tokens + "/{tokenId}",
		id:      "retireToken",
		summary: "Revoke one token, and leave those minted from it",
		openTo:  agents,
	})
	if h.Settings.Dev.TestTokens && edge.IsLoopback(h.Settings.Listen) {
		handle(h, h.mintTestToken, route{
			pattern: "GET /admin/workspaces/{id}/test-token",
			id:      "mintTestToken",
			summary: "Get a token with no credential, in development",
			openTo:  anyone,
		})
	}
}

func (h *handlers) createAgentWorkspace(
	ctx context.Context, by auth.Caller, in *withBody[api.NewAgentWorkspace],
) (api.Workspace, error) {
	return h.createWorkspace(ctx, by, &withBody[api.NewWorkspace]{Body: in.Body.NewWorkspace})
}

func (h *handlers) registerAgent(
	ctx context.Context, by auth.Caller, in *withBody[api.Registration],
) (api.MintedToken, error) {
	ref := cmp.Or(in.Body.WorkspaceID, in.Body.ID)
	if ref == "" {
		return api.MintedToken{}, fault.New(fault.Invalid, "workspace_id is required")
	}
	minted, err := showMinted(h.Workspaces.Register(ctx, by, ref))
	minted.Status = "registered"
	return minted, err
}

func (h *handlers) mintToken(ctx context.Context, by auth.Caller, in *InWorkspace) (api.MintedToken, error) {
	return showMinted(h.Workspaces.Mint(ctx, by, in.Ref))
}

func (h *handlers) retireToken(ctx context.Context, by auth.Caller, in *tokenInput) (api.Revocation, error) {
	return api.Revocation{Status: "revoked"}, h.Workspaces.RetireToken(ctx, by, in.Ref, in.TokenID)
}

func (h *handlers) mintTestToken(ctx context.Context, _ auth.Caller, in *testTokenInput) (api.MintedToken, error) {
	if !in.direct {
		return api.MintedToken{}, fault.New(fault.NotFound, "Test tokens are not served through a proxy")
	}
	return showMinted(h.Workspaces.MintTestToken(ctx, in.Ref))
}

type testTokenInput struct {
	InWorkspace
	direct bool
}

// Resolve notes whether the request came straight from this machine. A proxy here would pass on the whole world's.
func (in *testTokenInput) Resolve(ctx huma.Context) []error {
	request := humaecho.UnwrapV4(ctx).Request()
	forwarded := request.Header.Get("X-Forwarded-For") != "" || request.Header.Get("Forwarded") != ""
	in.direct = edge.IsLoopback(request.Host) && !forwarded
	return nil
}

func (h *handlers) listAgentTokens(
	ctx context.Context, by auth.Caller, in *agentTokensInput,
) (api.AgentTokenList, error) {
	tokens, err := h.Workspaces.Tokens(ctx, by, in.Ref, store.Part{})
	tokens = slices.DeleteFunc(tokens, func(t store.ListedToken) bool { return !t.RevokedAt.IsZero() })
	page := tokens[min(in.Offset, len(tokens)):]
	page = page[:min(in.Limit, len(page))]
	return api.AgentTokenList{Tokens: each(page, showAgentToken), Count: len(page)}, err
}

func showAgentToken(t store.ListedToken) api.AgentToken {
	return api.AgentToken{
		ID:         t.ID,
		Prefix:     t.Prefix,
		CreatedAt:  *secondOrNull(t.CreatedAt),
		LastUsedAt: secondOrNull(t.LastUsedAt),
		ExpiresAt:  secondOrNull(t.ExpiresAt),
	}
}

func showMinted(t workspace.IssuedToken, err error) (api.MintedToken, error) {
	return api.MintedToken{
		Token:       t.Secret,
		TokenID:     t.ID,
		WorkspaceID: t.WorkspaceID,
		Message:     "Save this token now — it cannot be retrieved again.",
	}, err
}
