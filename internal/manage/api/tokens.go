package api

// OwnTokensPath is where a person's live tokens of all workspaces are. It needs no license.
const OwnTokensPath = "/api/tokens"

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
	Type    string            `json:"type" doc:"Always http, which is Streamable HTTP"`
	URL     string            `json:"url"`
	Headers map[string]string `json:"headers,omitempty"`
}

// Token is what is kept of a token.
type Token struct {
	ID           string `json:"id"`
	Name         string `json:"name"`
	Prefix       string `json:"prefix" doc:"The secret's first 8 characters"`
	Email        string `json:"email" doc:"The person it acts for, if any"`
	Workspace    string `json:"workspace" doc:"The slug of the workspace that it opens"`
	ParentID     string `json:"parent_id,omitempty" doc:"The token that minted it"`
	ManageTokens bool   `json:"manage_tokens"`
	Active       bool   `json:"active"`
	LastUsedAt   *int64 `json:"last_used_at"`
	CreatedAt    int64  `json:"created_at"`
	RevokedAt    *int64 `json:"revoked_at"`
	ExpiresAt    *int64 `json:"expires_at"`
	Rules
}

// TokenList is a workspace's tokens, or a person's.
type TokenList struct {
	Tokens []Token `json:"tokens"`
}
