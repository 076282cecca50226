package apiserver

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/toolrules"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

type issueTokenInput struct {
	InWorkspace
	Body api.NewToken
}

type tokenInput struct {
	InWorkspace
	TokenID string `path:"tokenId"`
}

func (h *handlers) tokenRoutes() {
	const tokens = api.WorkspacesPath + "/{id}/tokens"
	handle(h, h.issueToken, route{
		pattern: "POST " + tokens,
		id:      "issueToken",
		summary: "Issue a token",
		status:  http.StatusCreated,
	})
	handle(h, h.listTokens, route{
		pattern: "GET " + tokens,
		id:      "listTokens",
		summary: "List a workspace's tokens",
	})
	handle(h, h.revokeToken, route{
		pattern: "DELETE " + tokens + "/{tokenId}",
		id:      "revokeToken",
		summary: "Revoke a token, and all minted from it",
	})
}

func (h *handlers) issueToken(ctx context.Context, by auth.Caller, in *issueTokenInput) (api.IssuedToken, error) {
	lifetime := time.Duration(cmp.Or(in.Body.ExpiresIn, in.Body.Expiry)) * time.Second
	issued, err := h.Workspaces.IssueToken(ctx, by, in.Ref, workspace.TokenRequest{
		Name:         in.Body.Name,
		Lifetime:     lifetime,
		ManageTokens: in.Body.ManageTokens,
		Rules:        workspace.RulesEdit(in.Body.RulesChange),
	})
	shown := h.showIssued(issued)
	if err == nil && !issued.Rules.IsZero() {
		shown.Unmatched = h.unmatchedRules(ctx, by, issued)
	}
	return shown, err
}

func (h *handlers) listTokens(ctx context.Context, by auth.Caller, in *listInWorkspace) (api.TokenList, error) {
	found, err := h.Workspaces.Tokens(ctx, by, in.Ref, in.part())
	return api.TokenList{Tokens: each(found, h.showToken)}, err
}

func (h *handlers) revokeToken(ctx context.Context, by auth.Caller, in *tokenInput) (api.Success, error) {
	return succeeded(h.Workspaces.RevokeToken(ctx, by, in.Ref, in.TokenID))
}

// unmatchedRules warns of the globs in a token's rules that match no tool, which are likely typos.
// It waits only briefly for the servers, and says nothing unless all of them have answered.
func (h *handlers) unmatchedRules(ctx context.Context, by auth.Caller, t workspace.IssuedToken) []string {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	view, err := h.viewAs(ctx, by, t.WorkspaceID)
	if err != nil {
		return nil
	}
	list := view.List(ctx, upstream.Self, catalog.Tools, wire.Latest)
	if ctx.Err() != nil || len(list.Problems) > 0 {
		return nil
	}
	names := each(list.Items, func(tool *catalog.Item) string { return tool.Name })
	return toolrules.Unmatched(t.Rules, names, catalog.FullNames(list.Items))
}

func (h *handlers) showIssued(t workspace.IssuedToken) api.IssuedToken {
	server := api.ClientServer{
		Type:    "http", // Without it, Claude Code and the MCP Inspector refuse the entry.
		URL:     h.Workspaces.GatewayURL(t.WorkspaceSlug),
		Headers: map[string]string{"Authorization": "Bearer " + t.Secret},
	}
	return api.IssuedToken{
		ID:        t.ID,
		Token:     t.Secret,
		Name:      t.Name,
		ExpiresAt: unixOrNull(t.ExpiresAt),
		MCPJSON:   api.ClientConfig{Servers: map[string]api.ClientServer{t.WorkspaceSlug: server}},
		Warning:   "Save this token now. It will not be shown again.",
	}
}

func (h *handlers) showToken(t store.ListedToken) api.Token {
	return api.Token{
		ID:           t.ID,
		Name:         t.Name,
		Prefix:       t.Prefix,
		Email:        t.PersonEmail,
		Workspace:    t.WorkspaceSlug,
		ParentID:     t.ParentID,
		ManageTokens: t.ManageTokens,
		Active:       t.Active(h.Workspaces.Now()),
		LastUsedAt:   unixOrNull(t.LastUsedAt),
		CreatedAt:    t.CreatedAt.Unix(),
		Rules:        showRules(t.Rules),
		RevokedAt:    unixOrNull(t.RevokedAt),
		ExpiresAt:    unixOrNull(t.ExpiresAt),
	}
}
