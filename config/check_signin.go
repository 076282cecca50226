package config

import (
	"net/mail"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/names"
)

var (
	providerPattern = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,39}$`)
	tenantPattern   = regexp.MustCompile(`^[A-Za-z0-9.-]*$`)
	schemePattern   = regexp.MustCompile(`^[a-z][a-z0-9+.-]*$`) // RFC 3986, section 3.1
)

// browserSchemes are those that a browser handles itself, so that no app could be behind them.
var browserSchemes = []string{"http", "https", "javascript", "data", "file", "blob", "about", "vbscript"}

const wantSecureURL = "must be a URL that starts with https://, or with http:// on loopback"

func (r *report) checkSignIn(cfg *Config) {
	at := setting{"sign_in"}
	signIn := &cfg.SignIn
	if cfg.OAuth.Builtin() {
		r.require(cfg.PublicURL == "" || names.IsSecureURL(cfg.PublicURL), setting{"public_url"},
			wantSecureURL+", since oauth.issuer is builtin")
	} else {
		isUsed := signIn.Email || len(signIn.Providers)+len(signIn.Clients) > 0
		r.require(!isUsed, at, "goes only with oauth.issuer: builtin")
	}

	if signIn.Email {
		r.require(cfg.Mail.URL != "", at.child("email"), "needs mail.url and mail.from")
	}
	r.require(signIn.MaxAge > 0, at.child("max_age"), wantPositive)
	r.require(signIn.RefreshGrace >= 0, at.child("refresh_grace"), wantNotNegative)
	for i, scheme := range signIn.RedirectSchemes {
		scheme = strings.ToLower(strings.TrimSuffix(scheme, "://"))
		r.require(schemePattern.MatchString(scheme) && !slices.Contains(browserSchemes, scheme),
			at.child("redirect_schemes").item(i), "must be the scheme of an app, such as cursor")
		signIn.RedirectSchemes[i] = scheme
	}
	for i := range signIn.Providers {
		provider := &signIn.Providers[i]
		r.checkProvider(provider, at.child("providers").child(provider.Slug))
	}
	for _, id := range sortedKeys(signIn.Clients) {
		r.checkClient(signIn.Clients[id], at.child("clients").child(id))
	}
}

func (r *report) checkProvider(provider *Provider, at setting) {
	r.require(providerPattern.MatchString(provider.Slug), at,
		"needs another name: up to 40 lower-case letters, digits, hyphens and underscores")
	r.require(provider.ClientID != "", at, "needs client_id")
	if provider.IsKnown() {
		r.require(provider.ClientSecret != "", at, "needs client_secret")
	} else {
		r.require(provider.Issuer != "", at, "needs issuer; only google, github and microsoft can do without")
	}
	if provider.Issuer != "" {
		r.require(names.IsSecureURL(provider.Issuer), at.child("issuer"), wantSecureURL)
	}
	if provider.APIURL != "" {
		r.require(provider.Slug == ProviderGitHub, at.child("api_url"), "goes only with the provider github")
		r.require(names.IsSecureURL(provider.APIURL), at.child("api_url"), wantSecureURL)
	}
	if provider.Tenant != "" {
		r.require(provider.Slug == ProviderMicrosoft, at.child("tenant"), "goes only with the provider microsoft")
		r.require(tenantPattern.MatchString(provider.Tenant), at.child("tenant"),
			"must be a tenant's id or domain, or one of common, organizations, consumers")
	}
	for i, text := range provider.Domains {
		domain, err := emailaddr.ParseDomain(text)
		r.require(err == nil, at.child("domains").item(i), "must be a domain, such as example.com")
		provider.Domains[i] = domain
	}
}

// checkClient takes any app's scheme, since the operator has named this very URI.
func (r *report) checkClient(client Client, at setting) {
	r.require(len(client.RedirectURIs) > 0, at, "needs redirect_uris")
	for i, text := range client.RedirectURIs {
		uri, err := url.Parse(text)
		isApp := err == nil && uri.Scheme != "" && !slices.Contains(browserSchemes, uri.Scheme)
		r.require((isApp || names.IsSecureURL(text)) && !strings.Contains(text, "#"), at.child("redirect_uris").item(i),
			"must start with https://, with http:// on loopback, or with an app's scheme, and have no #")
	}
}

func (r *report) checkMail(settings Mail, at setting) {
	if settings.URL == "" {
		return
	}
	r.require(isMailURL(settings.URL), at.child("url"), "must be like smtp://user:password@host:587, or smtps:// for "+
		"port 465; in the user and the password, write / as %2F, # as %23, ? as %3F and % as %25")
	_, err := mail.ParseAddress(settings.From)
	r.require(err == nil, at.child("from"), `must be the sender, such as "Orbit <no-reply@orbit.example>"`)
}

func isMailURL(text string) bool {
	server, err := url.Parse(text)
	if err != nil || server.Hostname() == "" {
		return false
	}
	isSMTP := server.Scheme == "smtp" || server.Scheme == "smtps"
	hasGoodPort := server.Port() == "" || names.IsPort(server.Port())
	hasMore := strings.Trim(server.Path, "/")+server.RawQuery+server.Fragment != ""
	return isSMTP && hasGoodPort && !hasMore
}

// checkTrustedProxies turns a single address into a range of one.
func (r *report) checkTrustedProxies(proxies []string, at setting) {
	for i, text := range proxies {
		if address, err := netip.ParseAddr(text); err == nil {
			proxies[i] = netip.PrefixFrom(address, address.BitLen()).String()
		}
		_, err := netip.ParsePrefix(proxies[i])
		r.require(err == nil, at.item(i), "must be an IP address or a CIDR range, such as 10.0.0.0/8")
	}
}
