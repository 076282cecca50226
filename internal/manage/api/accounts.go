package api

// Where a person's own things are.
const (
	KeysPath         = "/api/keys"
	UsagePath        = "/api/usage"
	ValidatePath     = "/api/v1/cli/validate"
	SignInClientPath = "/api/v1/cli/client"
)

// These answer as UsagePath and KeysPath do, and also to a person who has no license. No key is issued here.
const (
	OwnUsagePath = "/api/me/usage"
	OwnKeysPath  = "/api/me/keys"
)

// NewKey asks for an API key.
type NewKey struct {
	Name  string `json:"name,omitempty" maxLength:"200"`
	Email string `json:"email,omitempty" doc:"The person whom it acts for. Only an administrator may name another"`
}

// Key is what is kept of an API key.
type Key struct {
	ID        string `json:"id"`
	Name      string `json:"name"`
	Email     string `json:"email" doc:"The person it acts for. Empty for a key that stands for the admin key"`
	Prefix    string `json:"prefix" doc:"The secret's first 8 characters"`
	CreatedAt int64  `json:"created_at"`
}

// IssuedKey is the only answer that holds a key's secret.
type IssuedKey struct {
	Key
	Secret  string `json:"key"`
	Warning string `json:"warning"`
}

// KeyList is the caller's keys, or for an administrator everyone's.
type KeyList struct {
	Keys []Key `json:"keys"`
}

// Identity is whom a credential stands for.
type Identity struct {
	KeyType string `json:"keyType" enum:"account"`
	UserID  string `json:"userId"`
	Email   string `json:"email"`
	Name    string `json:"name" doc:"The username under which they publish servers"`
	Admin   bool   `json:"admin"`
}

// SignInClient is the public OAuth client that the CLI signs in with.
type SignInClient struct {
	ClientID string `json:"client_id" doc:"Empty: register one dynamically"`
	KeysOnly bool   `json:"keys_only" doc:"Set where there is no issuer to sign in at"`
}

// Usage is what a person has used this month. A limit of null is none.
type Usage struct {
	Email             string      `json:"email"`
	Plan              string      `json:"plan"`
	Month             string      `json:"month" example:"2026-01"`
	Calls             int64       `json:"calls"`
	MonthlyCalls      *int64      `json:"monthly_calls"`
	ResetsAt          int64       `json:"resets_at"`
	UnmeteredCalls    int64       `json:"unmetered_calls" doc:"Calls on licensed workspaces, under a license that sets no limit"`
	Workspaces        int64       `json:"workspaces"`
	MaxWorkspaces     *int64      `json:"max_workspaces"`
	MaxServers        *int64      `json:"max_servers_per_workspace"`
	Unlimited         bool        `json:"unlimited" doc:"Whether calls in licensed workspaces have no limit. If so, monthly_calls holds only in the others that they own"`
	Tokens            int64       `json:"tokens" doc:"Live ones, in all workspaces"`
	MaxTokens         *int64      `json:"max_tokens"`
	RequestsPerMinute *int64      `json:"requests_per_minute" doc:"For all of their sign-ins, tokens and keys together"`
	License           *OwnLicense `json:"license,omitempty" doc:"Absent for someone who has no active license, or needs none"`
	Lapsed            string      `json:"lapsed,omitempty" doc:"Why they have no active license, such as suspended. The limits are then those of their workspaces' members"`
	ByDay             []DayCalls  `json:"by_day" doc:"The calls that they have made this month, each counted once. Days with none are left out"`
}

// DayCalls counts the tool calls of one day in UTC.
type DayCalls struct {
	Day   string `json:"day" example:"2026-01-31"`
	Calls int64  `json:"calls"`
}

// OwnLicense is what a person may see of their license.
type OwnLicense struct {
	Plan       string   `json:"plan" doc:"As the license names it"`
	ExpiresAt  *int64   `json:"expires_at"`
	Workspaces []string `json:"workspaces" nullable:"true" doc:"The slugs that it opens. Null opens all"`
}
