package config

import (
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
)

// BuiltinIssuer is the value of oauth.issuer with which Tollgate signs people in itself.
const BuiltinIssuer = "builtin"

// Builtin reports whether Tollgate is its own authorization server.
func (o OAuth) Builtin() bool { return o.Issuer == BuiltinIssuer }

// SignIn sets up the built-in issuer. With nothing set, people sign in with their API keys.
type SignIn struct {
	// Email lets people prove their address with a mailed code.
	Email bool `yaml:"email"`
	// Providers is a mapping by name in the file, and keeps the file's order.
	Providers []Provider `yaml:"providers"`
	// MaxAge is how long clients stay connected after their person has proved who they are.
	MaxAge time.Duration `yaml:"max_age"`
	// RefreshGrace is how long a refresh token still works once it has been replaced.
	RefreshGrace time.Duration `yaml:"refresh_grace"`
	// RedirectSchemes are those that clients may return to, beside https and http on loopback.
	RedirectSchemes []string `yaml:"redirect_schemes"`
	// Clients holds those that are registered by hand, by their ids.
	Clients map[string]Client `yaml:"clients"`
}

// OnlyKeys reports whether an API key is the only way to sign in.
func (s SignIn) OnlyKeys() bool { return len(s.Providers) == 0 && !s.Email }

// The names of the providers whose habits Tollgate knows. Any other name is a provider of OpenID Connect.
const (
	ProviderGoogle    = "google"
	ProviderGitHub    = "github"
	ProviderMicrosoft = "microsoft"
)

// Provider is a service at which people prove who they are.
type Provider struct {
	// Slug is the provider's name. In the file it is the key of the provider's mapping.
	Slug string `yaml:"-"`
	// Label follows "Continue with". Empty means the provider's usual name.
	Label string `yaml:"label"`
	// Issuer is the provider's URL. Google, GitHub and Microsoft need none.
	Issuer string `yaml:"issuer"`
	// ClientID and ClientSecret are Tollgate's at the provider.
	ClientID     string `yaml:"client_id"`
	ClientSecret string `yaml:"client_secret"`
	// Domains are the only ones whose addresses the provider can vouch for. Empty means all.
	Domains []string `yaml:"domains"`
	// Tenant is Microsoft's: a tenant's id or domain, or common, organizations or consumers. Empty means common.
	Tenant string `yaml:"tenant"`
	// APIURL is GitHub's API. Empty means api.github.com, or /api/v3 under Issuer.
	APIURL string `yaml:"api_url"`
}

// IsKnown reports whether the provider is Google, GitHub or Microsoft.
func (p Provider) IsKnown() bool {
	return slices.Contains([]string{ProviderGoogle, ProviderGitHub, ProviderMicrosoft}, p.Slug)
}

// Covers reports whether the provider may vouch for an address at all.
func (p Provider) Covers(email string) bool {
	return len(p.Domains) == 0 || slices.Contains(p.Domains, emailaddr.Domain(email))
}

// Client is an OAuth client that is registered by hand.
type Client struct {
	// Name is shown to people. Empty means its id.
	Name         string   `yaml:"name"`
	RedirectURIs []string `yaml:"redirect_uris"`
	// ClientSecret, if set, must come with each of its requests for tokens.
	ClientSecret string `yaml:"client_secret"`
}

// Mail names the server through which Tollgate sends mail.
type Mail struct {
	// URL is smtp://user:password@host:port, or the same with smtps.
	URL string `yaml:"url"`
	// From is the sender, as in "Orbit <no-reply@orbit.example>".
	From string `yaml:"from"`
	// Notify says what people are told of their licenses.
	Notify Notify `yaml:"notify"`
}
