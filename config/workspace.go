package config

import "time"

// Access says who may sign in to a workspace. Its own tokens always work.
type Access string

// The kinds of access.
const (
	// AccessLicensed admits everyone who holds a license.
	AccessLicensed Access = "licensed"
	// AccessMembers admits the workspace's members.
	AccessMembers Access = "members"
	// AccessTokens admits no sign-in, so only the workspace's tokens work.
	AccessTokens Access = "tokens"
)

// Workspace is a workspace declared in the settings.
type Workspace struct {
	// Access is empty where the settings leave it open: licensed for the default workspace, else members.
	Access Access `yaml:"access"`
	// ToolSearch shows clients two tools in place of all others: one that searches for a tool, and one that calls it.
	ToolSearch bool `yaml:"tool_search"`
	// Servers is a mapping by slug in the file, and keeps the file's order.
	Servers []Server `yaml:"servers"`
}

// Server is an MCP server, reached at URL or started as Command, or a REST API that OpenAPI describes.
type Server struct {
	// Slug names the server within its workspace. In the file it is the key of the server's mapping.
	Slug string `yaml:"-"`
	// URL is where the server is reached over HTTP. Headers go with each request to it.
	URL     string            `yaml:"url"`
	Headers map[string]string `yaml:"headers"`
	// OpenAPI is the file or the URL of a REST API's document. URL is then its base URL, or empty for the document's own.
	OpenAPI string `yaml:"openapi"`
	// CAFile names a PEM file of the authorities that may vouch for the server, in place of the machine's.
	CAFile string `yaml:"ca_file"`
	// CertFile and KeyFile name the PEM files of the client certificate that Tollgate shows the server.
	CertFile string `yaml:"cert_file"`
	KeyFile  string `yaml:"key_file"`
	// Command is started as a child process, with Args and the variables in Env.
	Command string            `yaml:"command"`
	Args    []string          `yaml:"args"`
	Env     map[string]string `yaml:"env"`
	// Cwd is the folder that the child starts in. Empty means Tollgate's own.
	Cwd string `yaml:"cwd"`
	// PassEnv names variables of Tollgate's own environment that the child may see.
	PassEnv []string `yaml:"pass_env"`
	// Shared makes all callers use one MCP session or child.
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
	// AuthType says how the server gets credentials. It is one of the Auth constants.
	// Empty means AuthSecretHeaders.
	AuthType string `yaml:"auth_type"`
	// AuthSecretKey names the secret that AuthBearer or AuthHeader sends.
	AuthSecretKey string `yaml:"auth_secret_key"`
	// AuthHeader names the header in which the AuthType of that name sends the secret.
	AuthHeader string `yaml:"auth_header"`
	// InjectSecrets names the workspace's secrets that the server may be sent.
	InjectSecrets []string `yaml:"inject_secrets"`
	// ClientSecret goes with Controls.ClientID.
	ClientSecret string `yaml:"client_secret"`
	// ClientIssuer is the issuer that Controls.ClientID belongs to. People then sign in there, whichever the server names.
	ClientIssuer string `yaml:"client_issuer"`
	Controls     `yaml:",inline"`
}

// How a server gets credentials.
const (
	// AuthSecretHeaders sends each injected secret in a header of its own.
	AuthSecretHeaders = "secret-headers"
	// AuthBearer sends one secret as a bearer token.
	AuthBearer = "bearer"
	// AuthHeader sends one secret as the whole value of a header that the server chooses.
	AuthHeader = "header"
	// AuthOAuth has each person connect their own account at the server.
	AuthOAuth = "oauth"
	// AuthNone sends no secret.
	AuthNone = "none"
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
	// Tags leaves out those of a REST API's operations that have none of them. Empty means all.
	Tags []string `yaml:"tags" json:"tags,omitempty"`
}

// NamePrefix returns what goes before the server's names: Prefix if it is set, and else the slug.
func (s Server) NamePrefix() string {
	if s.Prefix == nil {
		return s.Slug
	}
	return *s.Prefix
}
