package api

import "time"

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

// Registration asks for a workspace's first token. Tollgate never calls an agent, so url and agent_card are
// passed over.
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
