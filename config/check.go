package config

import (
	"fmt"
	"maps"
	"net/netip"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/tollgate-mcp/tollgate/internal/base/names"
)

// The ends of messages that several settings share.
const (
	wantHTTPURL     = "must be a URL that starts with http:// or https://"
	wantPositive    = "must be greater than 0"
	wantNotNegative = "must not be negative"
)

// The ranges of the limits for which "greater than 0" is not enough.
const (
	minToolNameLength = 16
	maxToolNameLength = 128
	minFunctionMemory = 32 * MiB
)

var (
	adminKeyPattern = regexp.MustCompile(`^ak_[!-~]{13,}$`)
	scopePattern    = regexp.MustCompile(`^[!#-\[\]-~]+$`) // RFC 6749, section 3.3
)

// checkConfig reports every value that Tollgate cannot run with, and brings
// those that have several spellings into one.
func (r *report) checkConfig(cfg *Config) {
	r.require(isHostPort(cfg.Listen), setting{"listen"}, "must be host:port, such as 127.0.0.1:8080")
	r.checkPublicURL(cfg)
	r.checkStorage(cfg)
	r.checkKeys(cfg)
	r.checkAllowedHosts(cfg.AllowedHosts, setting{"allowed_hosts"})
	r.checkAllowedOrigins(cfg.AllowedOrigins, setting{"allowed_origins"})
	r.require(cfg.ShutdownTimeout >= 0, setting{"shutdown_timeout"}, wantNotNegative)
	r.require(cfg.ShutdownDelay >= 0, setting{"shutdown_delay"}, wantNotNegative)
	r.checkBrand(&cfg.Brand, setting{"brand"})
	r.checkTLS(cfg.TLS, setting{"tls"})
	requireOneOf(r, &cfg.Log.Level, setting{"log", "level"}, "debug", "info", "warn", "error")
	requireOneOf(r, &cfg.Log.Format, setting{"log", "format"}, "text", "json")
	r.checkOAuth(&cfg.OAuth, setting{"oauth"})
	r.checkSignIn(cfg)
	r.checkMail(cfg.Mail, setting{"mail"})
	r.checkTrustedProxies(cfg.TrustedProxies, setting{"trusted_proxies"})
	r.checkLicense(&cfg.License, setting{"license"})
	r.checkLimits(cfg.Limits, setting{"limits"})
	r.checkPlans(cfg)
	r.checkSignup(cfg)
	r.checkBilling(cfg)
	r.checkWebhooks(cfg.Webhooks, setting{"webhooks"})
	r.checkNetwork(cfg.Network, setting{"network"})
	r.require(cfg.Retention.Calls >= 0, setting{"retention", "calls"}, wantNotNegative)
	r.require(cfg.Retention.Audit >= 0, setting{"retention", "audit"}, wantNotNegative)
	for _, slug := range sortedKeys(cfg.Workspaces) {
		workspace := cfg.Workspaces[slug]
		r.checkWorkspace(slug, &workspace, setting{"workspaces", slug})
		cfg.Workspaces[slug] = workspace
	}
}

func (r *report) checkPublicURL(cfg *Config) {
	if cfg.PublicURL == "" {
		return
	}
	origin, ok := canonicalOrigin(cfg.PublicURL)
	r.require(ok && names.IsHTTPURL(origin), setting{"public_url"},
		"must be an http(s) origin with no path or query, such as https://mcp.example.com")
	cfg.PublicURL = origin
}

func (r *report) checkStorage(cfg *Config) {
	r.require(cfg.DataDir != "", setting{"data_dir"}, "must name a folder, such as ./data")
	if cfg.DatabaseURL != "" {
		r.require(isPostgresURL(cfg.DatabaseURL), setting{"database_url"},
			"must start with postgres:// or postgresql://; leave it out to use SQLite")
	}
	if cfg.DatabaseDirectURL != "" {
		at := setting{"database_direct_url"}
		r.require(isPostgresURL(cfg.DatabaseDirectURL), at, "must start with postgres:// or postgresql://")
		r.require(cfg.DatabaseURL != "", at, "needs database_url, the pooler's URL for the same database")
	}
}

func (r *report) checkKeys(cfg *Config) {
	// A key read from a mounted file often ends in a newline, which no header can carry.
	cfg.AdminKey = strings.TrimSpace(cfg.AdminKey)
	if cfg.AdminKey != "" {
		r.require(adminKeyPattern.MatchString(cfg.AdminKey), setting{"admin_key"},
			"must start with ak_ and have at least 16 characters, all ASCII and no spaces; "+
				"leave it out to have one generated")
	}
	if cfg.MasterKey != "" {
		if _, err := DecodeMasterKey(cfg.MasterKey); err != nil {
			r.refuse(setting{"master_key"}, err.Error())
		}
	}
}

func (r *report) checkAllowedHosts(hosts []string, at setting) {
	for i, host := range hosts {
		r.require(host != "" && httpguts.ValidHostHeader(host), at.item(i),
			"must be a host name with no scheme or path, such as mcp.example.com")
		hosts[i] = strings.ToLower(host)
	}
}

func (r *report) checkAllowedOrigins(origins []string, at setting) {
	for i, text := range origins {
		if text == "*" {
			continue
		}
		origin, ok := canonicalOrigin(text)
		r.require(ok, at.item(i), `must be "*" or an origin with no path, such as https://app.example.com`)
		origins[i] = origin
	}
}

func (r *report) checkOAuth(oauth *OAuth, at setting) {
	// The issuer stays as written: a JWT's iss must match it byte for byte.
	if oauth.Issuer != "" && !oauth.Builtin() {
		r.require(names.IsHTTPURL(oauth.Issuer), at.child("issuer"), wantHTTPURL+", or the word builtin")
	}
	r.require(oauth.EmailClaim != "", at.child("email_claim"), "must name a claim, such as email")
	for i, scope := range oauth.Scopes {
		r.require(scopePattern.MatchString(scope), at.child("scopes").item(i),
			"must be one scope, with no spaces or quotes; write several as [openid, email]")
	}
	for i, admin := range oauth.Admins {
		oauth.Admins[i] = strings.ToLower(strings.TrimSpace(admin))
		r.require(isEmail(oauth.Admins[i]), at.child("admins").item(i), "must be one email, such as ops@example.com")
	}
	r.checkExtraAudiences(oauth.ExtraAudiences, at.child("extra_audiences"))
}

func (r *report) checkExtraAudiences(audiences map[string][]string, at setting) {
	for _, path := range sortedKeys(audiences) {
		r.require(isResourcePath(path), at.child(path), "is not a resource; use /mcp, /api, /ws/SLUG or /ws/*")
		r.require(!slices.Contains(audiences[path], ""), at.child(path), "must not list an empty audience")
	}
}

func isResourcePath(path string) bool {
	if slug, ok := strings.CutPrefix(path, "/ws/"); ok {
		return slug == "*" || ValidSlug(slug)
	}
	return path == "/mcp" || path == "/api"
}

func (r *report) checkLicense(license *License, at setting) {
	if license.URL != "" {
		r.require(names.IsHTTPURL(license.URL), at.child("url"), wantHTTPURL)
		r.require(len(license.Secret) > 0, at.child("url"),
			"needs license.secret, the secret that the license server signs with")
	}
	for i, secret := range license.Secret {
		if _, err := DecodeSecret(secret); err != nil {
			r.refuse(at.child("secret").item(i), err.Error())
		}
	}
	requireOneOf(r, &license.Holders, at.child("holders"), HoldersBuilders, HoldersCustomers)
	r.require(license.CacheTTL > 0, at.child("cache_ttl"), wantPositive)
	r.require(license.Grace >= 0, at.child("grace"), wantNotNegative)
	r.require(license.Timeout > 0, at.child("timeout"), wantPositive)
}

// checkLimits goes through the fields by reflection, so that a new limit must be positive with no code here.
func (r *report) checkLimits(limits Limits, at setting) {
	for _, f := range fieldsOf(reflect.ValueOf(limits)) {
		limit := reflect.Indirect(f.value)
		switch {
		case f.key == "tool_name_length":
			inRange := minToolNameLength <= limit.Int() && limit.Int() <= maxToolNameLength
			r.require(inRange, at.child(f.key), fmt.Sprintf("must be from %d to %d", minToolNameLength, maxToolNameLength))
		case f.key == "function_memory":
			enough := Size(limit.Int()) >= minFunctionMemory
			r.require(enough, at.child(f.key), fmt.Sprintf("must be %dMiB at least", minFunctionMemory/MiB))
		case limit.CanInt():
			r.require(limit.Int() > 0, at.child(f.key), wantPositive)
		}
	}
}

func (r *report) checkPlans(cfg *Config) {
	planNames := sortedKeys(cfg.PlansInForce())
	requireOneOf(r, &cfg.DefaultPlan, setting{"default_plan"}, planNames...)
	priceOwners := map[string]string{}
	for _, name := range sortedKeys(cfg.Plans) {
		r.checkRules(cfg.Plans[name].Rules, setting{"plans", name})
		r.checkSale(name, cfg.Plans[name], priceOwners)
	}
}

func (r *report) checkNetwork(network Network, at setting) {
	for i, text := range network.Allow {
		_, err := netip.ParsePrefix(text)
		r.require(err == nil, at.child("allow").item(i), "must be a CIDR range, such as 10.1.0.0/16 or 127.0.0.1/32")
	}
}

// requireOneOf puts value in lower case, and refuses it unless it is one of the choices.
func requireOneOf[S ~string](r *report, value *S, at setting, choices ...S) {
	*value = S(strings.ToLower(string(*value)))
	words := make([]string, len(choices))
	for i, choice := range choices {
		words[i] = string(choice)
	}
	r.require(slices.Contains(choices, *value), at, "must be one of "+strings.Join(words, ", "))
}

// sortedKeys keeps the order of faults the same from run to run.
func sortedKeys[V any](m map[string]V) []string {
	return slices.Sorted(maps.Keys(m))
}
