package api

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
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

// Where the agent token API is.
const (
	AgentWorkspacesPath = "/workspaces"
	RegisterPath        = "/registry/register"
)

// NewAgentWorkspace asks for a workspace. Fields that other platforms know, such as tier, are passed over.
type NewAgentWorkspace struct {
	_ struct{} `additionalProperties:"true"`
	NewWorkspace
}

// Registration asks for a workspace's first token. Tollgate never calls an agent, so url and agent_card are passed over.
type Registration struct {
	_           struct{} `additionalProperties:"true"`
	WorkspaceID string   `json:"workspace_id,omitempty" doc:"Required. An id or slug"`
	ID          string   `json:"id,omitempty" doc:"Another name for workspace_id"`
}

// MintedToken is the only answer of the agent API that holds a token's secret.
type MintedToken struct {
	Token       string `json:"auth_token"`
	TokenID     string `json:"token_id"`
	WorkspaceID string `json:"workspace_id"`
	Message     string `json:"message"`
	Status      string `json:"status,omitempty" enum:"registered"`
}

// AgentToken is what an agent sees of a token.
type AgentToken struct {
	ID         string     `json:"id"`
	Prefix     string     `json:"prefix"`
	CreatedAt  time.Time  `json:"created_at"`
	LastUsedAt *time.Time `json:"last_used_at"`
	ExpiresAt  *time.Time `json:"expires_at"`
}

// AgentTokenList is a page of the tokens that are not revoked.
type AgentTokenList struct {
	Tokens []AgentToken `json:"tokens"`
	Count  int          `json:"count" doc:"How many are on this page"`
}

// Revocation is the answer to revoking a token.
type Revocation struct {
	Status string `json:"status" enum:"revoked"`
}

type agentTokensInput struct {
	InWorkspace
	Paging
}

func (a *api) agentRoutes() {
	const tokens = AgentWorkspacesPath + "/{id}/tokens"
	handle(a, route{pattern: "POST " + AgentWorkspacesPath, id: "createAgentWorkspace", summary: "Create a workspace for an agent", status: http.StatusCreated, missing: missingName},
		func(ctx context.Context, by auth.Caller, in *struct{ Body NewAgentWorkspace }) (Workspace, error) {
			return a.createWorkspace(ctx, by, in.Body.NewWorkspace)
		})
	handle(a, route{pattern: "POST " + RegisterPath, id: "registerAgent", summary: "Get a token that manages a workspace's tokens"},
		func(ctx context.Context, by auth.Caller, in *struct{ Body Registration }) (MintedToken, error) {
			ref := cmp.Or(in.Body.WorkspaceID, in.Body.ID)
			if ref == "" {
				return MintedToken{}, fault.New(fault.Invalid, "workspace_id is required")
			}
			minted, err := showMinted(a.Workspaces.Register(ctx, by, ref))
			minted.Status = "registered"
			return minted, err
		})
	handle(a, route{pattern: "GET " + tokens, id: "listAgentTokens", summary: "List the tokens that yours manages", openTo: agents}, a.agentTokens)
	handle(a, route{pattern: "POST " + tokens, id: "mintToken", summary: "Mint a token from yours", status: http.StatusCreated, openTo: agents},
		func(ctx context.Context, by auth.Caller, in *InWorkspace) (MintedToken, error) {
			return showMinted(a.Workspaces.Mint(ctx, by, in.Ref))
		})
	handle(a, route{pattern: "DELETE " + tokens + "/{tokenId}", id: "retireToken", summary: "Revoke one token, and leave those minted from it", openTo: agents},
		func(ctx context.Context, by auth.Caller, in *tokenInput) (Revocation, error) {
			return Revocation{"revoked"}, a.Workspaces.RetireToken(ctx, by, in.Ref, in.TokenID)
		})
	if a.Settings.Dev.TestTokens && edge.IsLoopback(a.Settings.Listen) {
		handle(a, route{pattern: "GET /admin/workspaces/{id}/test-token", id: "mintTestToken", summary: "Get a token with no credential, in development", openTo: anyone},
			func(ctx context.Context, _ auth.Caller, in *testTokenInput) (MintedToken, error) {
				if !in.direct {
					return MintedToken{}, fault.New(fault.NotFound, "Test tokens are not served through a proxy")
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

func (a *api) agentTokens(ctx context.Context, by auth.Caller, in *agentTokensInput) (AgentTokenList, error) {
	found, err := a.Workspaces.Tokens(ctx, by, in.Ref)
	found = slices.DeleteFunc(found, func(t store.ListedToken) bool { return !t.RevokedAt.IsZero() })
	found = found[min(in.Offset, len(found)):]
	found = found[:min(in.Limit, len(found))]
	return AgentTokenList{Count: len(found), Tokens: each(found, func(t store.ListedToken) AgentToken {
		return AgentToken{ID: t.ID, Prefix: t.Prefix, CreatedAt: *secondOrNull(t.CreatedAt), LastUsedAt: secondOrNull(t.LastUsedAt), ExpiresAt: secondOrNull(t.ExpiresAt)}
	})}, err
}

func secondOrNull(t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	return new(t.UTC().Truncate(time.Second))
}

func showMinted(t workspace.IssuedToken, err error) (MintedToken, error) {
	return MintedToken{Token: t.Secret, TokenID: t.ID, WorkspaceID: t.WorkspaceID, Message: "Save this token now — it cannot be retrieved again."}, err
}
