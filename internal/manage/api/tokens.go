package api

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/toolrules"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

// NewToken asks for a token.
type NewToken struct {
	Name         string `json:"name" maxLength:"200"`
	ExpiresIn    int64  `json:"expires_in,omitempty" minimum:"1" maximum:"3153600000" doc:"Seconds until it expires. Absent: never"`
	Expiry       int64  `json:"expiry,omitempty" minimum:"1" maximum:"3153600000" doc:"Another name for expires_in"`
	ManageTokens bool   `json:"manage_tokens,omitempty" doc:"Lets it manage all of the workspace's tokens through the agent API"`
	RulesChange
}

// IssuedToken is the only answer that holds a token's secret.
type IssuedToken struct {
	ID        string       `json:"id"`
	Token     string       `json:"token"`
	Name      string       `json:"name"`
	ExpiresAt *int64       `json:"expires_at"`
	MCPJSON   ClientConfig `json:"mcp_json"`
	Warning   string       `json:"warning"`
	Unmatched []string     `json:"unmatched_rules,omitempty" doc:"A warning for each glob that matches none of the tools that you see now"`
}

// ClientConfig is ready to paste into an MCP client's settings.
type ClientConfig struct {
	Servers map[string]ClientServer `json:"mcpServers"`
}

// ClientServer is one entry of a ClientConfig.
type ClientServer struct {
	URL     string            `json:"url"`
	Headers map[string]string `json:"headers,omitempty"`
}

// Token is what is kept of a token.
type Token struct {
	ID           string `json:"id"`
	Name         string `json:"name"`
	Prefix       string `json:"prefix" doc:"The secret's first 8 characters"`
	Email        string `json:"email" doc:"Its holder, if it has one"`
	ParentID     string `json:"parent_id,omitempty" doc:"The token that minted it"`
	ManageTokens bool   `json:"manage_tokens"`
	Active       bool   `json:"active"`
	LastUsedAt   *int64 `json:"last_used_at"`
	CreatedAt    int64  `json:"created_at"`
	RevokedAt    *int64 `json:"revoked_at"`
	ExpiresAt    *int64 `json:"expires_at"`
	Rules
}

// TokenList is a workspace's tokens.
type TokenList struct {
	Tokens []Token `json:"tokens"`
}

type issueTokenInput struct {
	InWorkspace
	Body NewToken
}

type tokenInput struct {
	InWorkspace
	TokenID string `path:"tokenId"`
}

func (a *api) tokenRoutes() {
	const tokens = WorkspacesPath + "/{id}/tokens"
	handle(a, route{pattern: "POST " + tokens, id: "issueToken", summary: "Issue a token", status: http.StatusCreated},
		func(ctx context.Context, by auth.Caller, in *issueTokenInput) (IssuedToken, error) {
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
		func(ctx context.Context, by auth.Caller, in *InWorkspace) (TokenList, error) {
			found, err := a.Workspaces.Tokens(ctx, by, in.Ref)
			return TokenList{each(found, a.showToken)}, err
		})
	handle(a, route{pattern: "DELETE " + tokens + "/{tokenId}", id: "revokeToken", summary: "Revoke a token, and all minted from it"},
		func(ctx context.Context, by auth.Caller, in *tokenInput) (Success, error) {
			return succeeded(a.Workspaces.RevokeToken(ctx, by, in.Ref, in.TokenID))
		})
}

// unmatchedRules waits only briefly for the servers, and says nothing unless all of them have answered.
func (a *api) unmatchedRules(ctx context.Context, by auth.Caller, t workspace.IssuedToken) []string {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	list, err := a.listTools(ctx, by, &listToolsInput{InWorkspace: InWorkspace{t.WorkspaceID}})
	if err != nil || ctx.Err() != nil || len(list.Problems) > 0 {
		return nil
	}
	return toolrules.Unmatched(t.Rules, each(list.Tools, func(tool Tool) string { return tool.Name }))
}

func (a *api) showIssued(t workspace.IssuedToken) IssuedToken {
	server := ClientServer{URL: a.Workspaces.GatewayURL(t.WorkspaceSlug), Headers: map[string]string{"Authorization": "Bearer " + t.Secret}}
	return IssuedToken{
		ID: t.ID, Token: t.Secret, Name: t.Name, ExpiresAt: unixOrNull(t.ExpiresAt),
		MCPJSON: ClientConfig{Servers: map[string]ClientServer{t.WorkspaceSlug: server}},
		Warning: "Save this token now. It will not be shown again.",
	}
}

func (a *api) showToken(t store.ListedToken) Token {
	return Token{
		ID: t.ID, Name: t.Name, Prefix: t.Prefix, Email: t.PersonEmail, ParentID: t.ParentID, ManageTokens: t.ManageTokens,
		Active: t.Active(a.Workspaces.Now()), LastUsedAt: unixOrNull(t.LastUsedAt),
		CreatedAt: t.CreatedAt.Unix(), Rules: showRules(t.Rules), RevokedAt: unixOrNull(t.RevokedAt), ExpiresAt: unixOrNull(t.ExpiresAt),
	}
}
