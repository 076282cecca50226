package config

import "time"

// Access says who may sign in to a workspace. Its own tokens always work.
type Access string

// The kinds of access.
const (
	AccessLicensed Access = "licensed"
	AccessMembers  Access = "members"
	AccessTokens   Access = "tokens"
)

// Workspace is a workspace declared in the settings.
type Workspace struct {
	// Access is empty where the settings leave it open: licensed for the default workspace, else members.
	Access Access `yaml:"access"`
	// ToolSearch shows clients a tool to search with and one to call with, in place of all others.
	ToolSearch bool `yaml:"tool_search"`
	// Servers is a mapping by slug in the file, and keeps the file's order.
	Servers []Server `yaml:"servers"`
}

// Server is an MCP server, reached at URL or started as Command.
type Server struct {
	Slug    string            `yaml:"-"`
	URL     string            `yaml:"url"`
	Headers map[string]string `yaml:"headers"`
	Command string            `yaml:"command"`
	Args    []string          `yaml:"args"`
	Env     map[string]string `yaml:"env"`
	// PassEnv names variables of Tollgate's own environment that the child may see.
	PassEnv []string `yaml:"pass_env"`
	// Shared makes all callers use one session or child.
	Shared bool `yaml:"shared"`
	// Prefix goes before the server's names. Nil means the slug; "" keeps the server's own names.
	Prefix *string `yaml:"prefix"`
	// Aliases maps a tool's own name to the name shown after the prefix.
	Aliases map[string]string `yaml:"aliases"`
	// Protocol pins the MCP revision. Empty means negotiated.
	Protocol string `yaml:"protocol"`
	// ListTimeout and CallTimeout override the limits of the same name when set.
	ListTimeout time.Duration `yaml:"list_timeout"`
	CallTimeout time.Duration `yaml:"call_timeout"`
	// AuthType says how the server gets the workspace's secrets that InjectSecrets names, or with oauth that each person brings their own grant.
	AuthType      string   `yaml:"auth_type"`
	AuthSecretKey string   `yaml:"auth_secret_key"`
	InjectSecrets []string `yaml:"inject_secrets"`
	// ClientSecret goes with Controls.ClientID.
	ClientSecret string `yaml:"client_secret"`
	Controls     `yaml:",inline"`
}

// How a server gets credentials.
const (
	AuthSecretHeaders = "secret-headers"
	AuthBearer        = "bearer"
	AuthOAuth         = "oauth"
	AuthNone          = "none"
)

// Controls is what a workspace can turn on for one of its servers.
type Controls struct {
	Rules `yaml:",inline"`
	// Pin withholds a tool that is new or has changed, until it is approved.
	Pin bool `yaml:"pin" json:"pin,omitempty"`
	// ForwardIdentity tells the server who is calling, in a signed JWT.
	ForwardIdentity bool `yaml:"forward_identity" json:"forward_identity,omitempty"`
	// ClientID is Tollgate's client at the authorization server of an oauth server. Empty means dynamic registration.
	ClientID string `yaml:"client_id" json:"client_id,omitempty"`
	// Scopes are asked for in place of those that an oauth server names.
	Scopes []string `yaml:"scopes" json:"scopes,omitempty"`
}

// NamePrefix returns the prefix in force.
func (s Server) NamePrefix() string {
	if s.Prefix == nil {
		return s.Slug
	}
	return *s.Prefix
}
