package apiserver

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/toolrules"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

type issueTokenInput struct {
	InWorkspace
	Body api.NewToken
}

type tokenInput struct {
	InWorkspace
	TokenID string `path:"tokenId"`
}

func (a *server) tokenRoutes() {
	const tokens = api.WorkspacesPath + "/{id}/tokens"
	handle(a, route{pattern: "POST " + tokens, id: "issueToken", summary: "Issue a token", status: http.StatusCreated},
		func(ctx context.Context, by auth.Caller, in *issueTokenInput) (api.IssuedToken, error) {
			lifetime := time.Duration(cmp.Or(in.Body.ExpiresIn, in.Body.Expiry)) * time.Second
			issued, err := a.Workspaces.IssueToken(ctx, by, in.Ref, workspace.TokenRequest{
				Name: in.Body.Name, Lifetime: lifetime, ManageTokens: in.Body.ManageTokens, Rules: workspace.RulesEdit(in.Body.RulesChange),
			})
			shown := a.showIssued(issued)
			if err == nil && !issued.Rules.IsZero() {
				shown.Unmatched = a.unmatchedRules(ctx, by, issued)
			}
			return shown, err
		})
	handle(a, route{pattern: "GET " + tokens, id: "listTokens", summary: "List a workspace's tokens"},
		func(ctx context.Context, by auth.Caller, in *InWorkspace) (api.TokenList, error) {
			found, err := a.Workspaces.Tokens(ctx, by, in.Ref)
			return api.TokenList{each(found, a.showToken)}, err
		})
	handle(a, route{pattern: "DELETE " + tokens + "/{tokenId}", id: "revokeToken", summary: "Revoke a token, and all minted from it"},
		func(ctx context.Context, by auth.Caller, in *tokenInput) (api.Success, error) {
			return succeeded(a.Workspaces.RevokeToken(ctx, by, in.Ref, in.TokenID))
		})
}

// unmatchedRules waits only briefly for the servers, and says nothing unless all of them have answered.
func (a *server) unmatchedRules(ctx context.Context, by auth.Caller, t workspace.IssuedToken) []string {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	list, err := a.listTools(ctx, by, &listToolsInput{InWorkspace: InWorkspace{t.WorkspaceID}})
	if err != nil || ctx.Err() != nil || len(list.Problems) > 0 {
		return nil
	}
	return toolrules.Unmatched(t.Rules, each(list.Tools, func(tool api.Tool) string { return tool.Name }))
}

func (a *server) showIssued(t workspace.IssuedToken) api.IssuedToken {
	server := api.ClientServer{URL: a.Workspaces.GatewayURL(t.WorkspaceSlug), Headers: map[string]string{"Authorization": "Bearer " + t.Secret}}
	return api.IssuedToken{
		ID: t.ID, Token: t.Secret, Name: t.Name, ExpiresAt: unixOrNull(t.ExpiresAt),
		MCPJSON: api.ClientConfig{Servers: map[string]api.ClientServer{t.WorkspaceSlug: server}},
		Warning: "Save this token now. It will not be shown again.",
	}
}

func (a *server) showToken(t store.ListedToken) api.Token {
	return api.Token{
		ID: t.ID, Name: t.Name, Prefix: t.Prefix, Email: t.PersonEmail, ParentID: t.ParentID, ManageTokens: t.ManageTokens,
		Active: t.Active(a.Workspaces.Now()), LastUsedAt: unixOrNull(t.LastUsedAt),
		CreatedAt: t.CreatedAt.Unix(), Rules: showRules(t.Rules), RevokedAt: unixOrNull(t.RevokedAt), ExpiresAt: unixOrNull(t.ExpiresAt),
	}
}
