package config

import (
	"testing"
	"time"
)

const builtin = "oauth: {issuer: builtin}\n"

func TestSignInSettingsComeOutInOneSpelling(t *testing.T) {
	testAccepted(t, Load, []accepted{
		{
			name: "providers keep their order",
			file: builtin + `sign_in: {max_age: 7d, providers: {zed: {issuer: "http://localhost:9", client_id: a, domains: "@Zed.example"}, google: {client_id: b, client_secret: c}}}`,
			want: func(c *Config) {
				c.OAuth.Issuer = BuiltinIssuer
				c.SignIn.MaxAge = 7 * 24 * time.Hour
				c.SignIn.Providers = []Provider{
					{Slug: "zed", Issuer: "http://localhost:9", ClientID: "a", Domains: []string{"zed.example"}},
					{Slug: "google", ClientID: "b", ClientSecret: "c"},
				}
			},
		},
		{name: "schemes", file: `sign_in: {redirect_schemes: ["VSCode://"]}`, want: func(c *Config) { c.SignIn.RedirectSchemes = []string{"vscode"} }},
		{name: "proxies", file: `trusted_proxies: [10.0.0.1, "fd00::/8"]`, want: func(c *Config) { c.TrustedProxies = []string{"10.0.0.1/32", "fd00::/8"} }},
	})
}

func TestBadSignInSettingNamesItsLineAndTheFix(t *testing.T) {
	testRefused(t, Load, []refused{
		{name: "no TLS", file: builtin + "public_url: http://mcp.example", want: "2: public_url must be a URL that starts with https://"},
		{name: "outside issuer", file: "sign_in: {clients: {a: {redirect_uris: [https://a.example]}}}", want: "1: sign_in goes only with oauth.issuer: builtin"},
		{name: "no mail", file: builtin + "sign_in: {email: true}", want: "2: sign_in.email needs mail.url"},
		{name: "no sender", file: "mail: {url: smtp://mail.example}", want: "1: mail.from must be the sender"},
		{name: "slash in a password", file: `mail: {url: "smtp://a:b/c@mail.example", from: a@b.example}`, want: "1: mail.url must be like smtp://"},
		{name: "no issuer", file: builtin + "sign_in: {providers: {acme: {client_id: a}}}", want: "2: sign_in.providers.acme needs issuer"},
		{name: "plain issuer", file: builtin + "sign_in: {providers: {acme: {client_id: a, issuer: http://sso.example}}}", want: "2: sign_in.providers.acme.issuer must be a URL that starts with https://"},
		{name: "no secret", file: builtin + "sign_in: {providers: {github: {client_id: a}}}", want: "2: sign_in.providers.github needs client_secret"},
		{name: "stray tenant", file: builtin + "sign_in: {providers: {google: {client_id: a, client_secret: b, tenant: c}}}", want: "2: sign_in.providers.google.tenant goes only with"},
		{name: "script", file: "sign_in: {redirect_schemes: [javascript]}", want: "1: sign_in.redirect_schemes[0] must be the scheme of an app"},
		{name: "plain redirect", file: builtin + "sign_in: {clients: {a: {redirect_uris: [http://a.example]}}}", want: "2: sign_in.clients.a.redirect_uris[0] must start with https://"},
		{name: "proxy by name", file: "trusted_proxies: [proxy]", want: "1: trusted_proxies[0] must be an IP address"},
	})
}
