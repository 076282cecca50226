// Package config holds Tollgate's settings: their types and defaults, and how
// they are read from a file and the environment.
//
// [Load] works in three steps. It parses the YAML into a tree that remembers its lines. It decodes that tree, and the
// TOLLGATE_ variables, over [Default], following the yaml tags of [Config]. Then it checks the values. So a new setting
// needs a tagged field, and a default and a check if it has them.
package config

import "time"

// DefaultWorkspace is the slug of the workspace that always exists and is also served at /mcp.
const DefaultWorkspace = "default"

// Config is every setting of one installation.
type Config struct {
	// Listen is the host:port that Tollgate serves on.
	Listen string `yaml:"listen"`
	// PublicURL is the origin that clients use, with no final slash. Empty means the listener's address.
	PublicURL string `yaml:"public_url"`
	// DataDir is the folder for the SQLite database and the generated keys.
	DataDir string `yaml:"data_dir"`
	// DatabaseURL names a Postgres database. Empty means SQLite in DataDir.
	DatabaseURL string `yaml:"database_url"`
	// DatabaseDirectURL reaches the same database without a pooler. Empty means DatabaseURL.
	DatabaseDirectURL string `yaml:"database_direct_url"`
	// AdminKey is the administrator's API key, and starts with ak_. Empty means one generated into DataDir.
	AdminKey string `yaml:"admin_key"`
	// MasterKey is the base64 of 32 bytes. Empty means one generated into DataDir.
	MasterKey string `yaml:"master_key"`
	// AllowedHosts are Host names accepted beside PublicURL's and the loopback ones.
	AllowedHosts []string `yaml:"allowed_hosts"`
	// AllowedOrigins are browser origins accepted beside PublicURL and the loopback ones; "*" accepts all.
	AllowedOrigins []string `yaml:"allowed_origins"`
	// TrustedProxies are the CIDR ranges whose X-Forwarded-For header is believed.
	TrustedProxies []string `yaml:"trusted_proxies"`
	// ShutdownTimeout is how long running calls may take to finish after SIGTERM.
	ShutdownTimeout time.Duration `yaml:"shutdown_timeout"`
	// ShutdownDelay is how long new requests are still taken after SIGTERM,
	// while /readyz tells proxies to stop sending them.
	ShutdownDelay time.Duration `yaml:"shutdown_delay"`

	Brand     Brand     `yaml:"brand"`
	TLS       TLS       `yaml:"tls"`
	Log       Log       `yaml:"log"`
	OAuth     OAuth     `yaml:"oauth"`
	SignIn    SignIn    `yaml:"sign_in"`
	Mail      Mail      `yaml:"mail"`
	License   License   `yaml:"license"`
	Billing   Billing   `yaml:"billing"`
	Limits    Limits    `yaml:"limits"`
	Network   Network   `yaml:"network"`
	Retention Retention `yaml:"retention"`
	Dev       Dev       `yaml:"dev"`
	// Webhooks are told of changes to licenses, and of allowances that run out.
	Webhooks []Webhook `yaml:"webhooks"`
	// Workspaces holds the workspaces that the settings declare, by slug.
	Workspaces map[string]Workspace `yaml:"workspaces"`

	// DefaultPlan is the plan of a license that names none, or an unknown one.
	DefaultPlan string `yaml:"default_plan"`
	// Plans changes the built-in plans, and adds others.
	Plans map[string]Plan `yaml:"plans"`
}

// Network says what tenants' servers may reach.
type Network struct {
	// Allow lists CIDR ranges that are open to them although they are not public.
	Allow []string `yaml:"allow"`
}

// Retention says how long records are kept. Zero means for ever.
type Retention struct {
	// Calls is for the records of tool calls.
	Calls time.Duration `yaml:"calls"`
	// Audit is for the audit log.
	Audit time.Duration `yaml:"audit"`
}

// Dev holds what must stay off in production.
type Dev struct {
	// TestTokens lets anyone on this machine get a token, if the listener is loopback.
	TestTokens bool `yaml:"test_tokens"`
}

// Log says what is logged, and how.
type Log struct {
	// Level is debug, info, warn or error.
	Level string `yaml:"level"`
	// Format is text or json.
	Format string `yaml:"format"`
}

// OAuth names the authorization server. With no Issuer, only tokens and API keys work.
type OAuth struct {
	// Issuer is the authorization server's URL, exactly as the iss claim of its JWTs has it, or BuiltinIssuer.
	Issuer string `yaml:"issuer"`
	// EmailClaim names the claim that holds a person's email.
	EmailClaim string `yaml:"email_claim"`
	// Scopes are those that clients are told to ask for.
	Scopes []string `yaml:"scopes"`
	// ExtraAudiences maps a resource path (/mcp, /api, /ws/SLUG or /ws/*) to further accepted aud values.
	ExtraAudiences map[string][]string `yaml:"extra_audiences"`
	// ClientID is Tollgate's own client at the issuer. Empty means dynamic registration.
	ClientID string `yaml:"client_id"`
	// ClientSecret is sent by the dashboard, for an issuer that demands one. The CLI never gets it.
	ClientSecret string `yaml:"client_secret"`
	// Admins lists the administrators by email, in lower case. They need no license, and may do everything.
	Admins []string `yaml:"admins"`
	// RequireVerifiedEmail also refuses a person whose issuer does not say whether their email is verified.
	RequireVerifiedEmail bool `yaml:"require_verified_email"`
	// BareMetadata serves /mcp's metadata at /.well-known/oauth-protected-resource too.
	BareMetadata bool `yaml:"bare_metadata"`
}

// Holders says what the people who hold licenses are to the installation.
type Holders string

// The kinds of holder.
const (
	// HoldersBuilders are team-mates, who may all make workspaces, servers, functions and skills.
	HoldersBuilders Holders = "builders"
	// HoldersCustomers are strangers, who use what the installation offers within their own allowance.
	HoldersCustomers Holders = "customers"
)

// License names the license server. With no URL, the built-in one answers.
type License struct {
	URL string `yaml:"url"`
	// Holders says what the license holders are to the installation. Empty means HoldersBuilders.
	Holders Holders `yaml:"holders"`
	// Secret holds the signing secrets. The file gives one, or a list during a rotation.
	Secret []string `yaml:"secret"`
	// CacheTTL is how long the license server's answer is used before it is asked again.
	CacheTTL time.Duration `yaml:"cache_ttl"`
	// Grace is how long a confirmed license outlives an outage.
	Grace time.Duration `yaml:"grace"`
	// Timeout bounds one request to the license server.
	Timeout time.Duration `yaml:"timeout"`
	// HelpURL is shown to people who are refused.
	HelpURL string `yaml:"help_url"`
	// ExplainInChat lets a refused person connect, and see one tool that says why.
	ExplainInChat bool `yaml:"explain_in_chat"`
	// Signup gives trials, or a free tier.
	Signup Signup `yaml:"signup"`
}

// Limits bounds everything that a client or an upstream can make Tollgate hold or do.
type Limits struct {
	// RequestsPerMinute bounds the requests of one caller.
	RequestsPerMinute int `yaml:"requests_per_minute"`
	// RequestBody bounds the body of a client's MCP request.
	RequestBody Size `yaml:"request_body"`
	// UpstreamMessage bounds one message from a server.
	UpstreamMessage Size `yaml:"upstream_message"`
	// OpenAPIResult bounds the body that a tool of a REST API gives. What is longer is cut.
	OpenAPIResult Size `yaml:"openapi_result"`
	// JSONDepth bounds how deeply a message may nest.
	JSONDepth int `yaml:"json_depth"`
	// ManagementBody bounds the body of a request to the management API.
	ManagementBody Size `yaml:"management_body"`
	// LicenseImport bounds a file of licenses to import.
	LicenseImport Size `yaml:"license_import"`
	// StreamsPerCaller bounds the streams of one caller that carry no call.
	StreamsPerCaller int `yaml:"streams_per_caller"`
	// CallsPerCaller bounds the requests that one caller has running.
	CallsPerCaller int `yaml:"calls_per_caller"`
	// Subscriptions bounds the resources that one MCP session or stream watches.
	Subscriptions int `yaml:"subscriptions"`
	// ChildrenPerServer bounds the processes of a server that is a command.
	ChildrenPerServer int `yaml:"children_per_server"`
	// SessionsPerServer bounds the MCP sessions with a server that has a URL.
	SessionsPerServer int `yaml:"sessions_per_server"`
	// SessionIdle is how long an unused MCP session with a server, or an unused child, is kept.
	SessionIdle time.Duration `yaml:"session_idle"`
	// ListTimeout bounds reading one of a server's lists.
	ListTimeout time.Duration `yaml:"list_timeout"`
	// ListTTL is how long a server's lists are served before they are read again.
	ListTTL time.Duration `yaml:"list_ttl"`
	// CallTimeout bounds a call that shows no progress.
	CallTimeout time.Duration `yaml:"call_timeout"`
	// AnswerTimeout is how long a client may take over a server's question.
	AnswerTimeout time.Duration `yaml:"answer_timeout"`
	// InvitationLifetime is how long an invitation's code works.
	InvitationLifetime time.Duration `yaml:"invitation_lifetime"`
	// ToolsPerServer bounds the tools of one server.
	ToolsPerServer int `yaml:"tools_per_server"`
	// ToolNameLength bounds the name of a tool as clients see it.
	ToolNameLength int `yaml:"tool_name_length"`
	// FunctionTimeout bounds one run of a function.
	FunctionTimeout time.Duration `yaml:"function_timeout"`
	// FunctionMemory bounds the memory of a process that runs a function.
	FunctionMemory Size `yaml:"function_memory"`
	// FunctionWorkers bounds the number of those processes.
	FunctionWorkers int `yaml:"function_workers"`
	// TriggeredRuns bounds the runs that schedules and webhooks have going at once.
	TriggeredRuns int `yaml:"triggered_runs"`
	// StoragePerAccount bounds what one person, and the workspaces that they own, keep in the database.
	StoragePerAccount Size `yaml:"storage_per_account"`
	// ChangesPerMinute bounds the management changes of one person.
	ChangesPerMinute int `yaml:"changes_per_minute"`
	// ManagementPerMinute bounds one person's requests to the management API and the dashboard, on each replica.
	ManagementPerMinute int `yaml:"management_per_minute"`
	// RefusalsPerMinute bounds how often one person is told that they may not enter, on each replica.
	RefusalsPerMinute int `yaml:"refusals_per_minute"`
	// MailsPerHour bounds the sign-in codes that are mailed to addresses with no license.
	MailsPerHour int `yaml:"mails_per_hour"`

	// These four are the capacity of one process, past which it sheds load: open network connections, requests being
	// served, open streams, and the memory that the bodies of requests take up together.
	Connections        int  `yaml:"connections"`
	ConcurrentRequests int  `yaml:"concurrent_requests"`
	Streams            int  `yaml:"streams"`
	RequestMemory      Size `yaml:"request_memory"`

	// ClientTimeout is how long a client may take to send a request, and to read each MiB of a response.
	ClientTimeout time.Duration `yaml:"client_timeout"`
}

// Default returns the settings of an installation that sets nothing.
func Default() Config {
	return Config{
		Listen:          "127.0.0.1:8080",
		DataDir:         "./data",
		ShutdownTimeout: 120 * time.Second,
		TLS:             TLS{ACME: ACME{Directory: letsEncrypt}},
		Log:             Log{Level: "info", Format: "text"},
		Retention:       Retention{Calls: 90 * 24 * time.Hour, Audit: 365 * 24 * time.Hour},
		DefaultPlan:     "free",
		OAuth: OAuth{
			EmailClaim:   "email",
			Scopes:       []string{"openid", "email", "offline_access"},
			BareMetadata: true,
		},
		SignIn: SignIn{
			MaxAge:          30 * 24 * time.Hour,
			RefreshGrace:    time.Minute,
			RedirectSchemes: []string{"cursor"},
		},
		Mail: Mail{Notify: Notify{
			License:      true,
			Seat:         true,
			Ending:       true,
			Allowance80:  true,
			Allowance100: true,
		}},
		Billing: Billing{
			Stripe:       Stripe{PromotionCodes: true, APIURL: "https://api.stripe.com"},
			Grace:        7 * 24 * time.Hour,
			SyncInterval: time.Hour,
		},
		License: License{
			Holders:  HoldersBuilders,
			CacheTTL: time.Minute,
			Timeout:  5 * time.Second,
		},
		Limits: defaultLimits(),
	}
}

func defaultLimits() Limits {
	return Limits{
		RequestsPerMinute:   120,
		RequestBody:         16 * MiB,
		UpstreamMessage:     64 * MiB,
		OpenAPIResult:       4 * MiB,
		JSONDepth:           512,
		ManagementBody:      MiB,
		LicenseImport:       32 * MiB,
		StreamsPerCaller:    32,
		CallsPerCaller:      256,
		Subscriptions:       100,
		ChildrenPerServer:   32,
		SessionsPerServer:   1000,
		SessionIdle:         30 * time.Minute,
		ListTimeout:         5 * time.Second,
		ListTTL:             30 * time.Second,
		CallTimeout:         120 * time.Second,
		AnswerTimeout:       10 * time.Minute,
		InvitationLifetime:  7 * 24 * time.Hour,
		ToolsPerServer:      5000,
		ToolNameLength:      64,
		FunctionTimeout:     10 * time.Second,
		FunctionMemory:      128 * MiB,
		FunctionWorkers:     8,
		TriggeredRuns:       64,
		StoragePerAccount:   16 * MiB,
		ChangesPerMinute:    600,
		ManagementPerMinute: 6000,
		RefusalsPerMinute:   600,
		MailsPerHour:        500,
		Connections:         32_768,
		ConcurrentRequests:  4096,
		Streams:             20_000,
		RequestMemory:       512 * MiB,
		ClientTimeout:       time.Minute,
	}
}
