package config

import "testing"

const (
	onPort443 = "listen: ':443'\n"
	published = onPort443 + "public_url: https://mcp.example.com\n"
	withACME  = "tls: {acme: {email: ops@example.com}}\n"
)

func acmeAt(publicURL string, change func(*ACME)) func(*Config) {
	return func(c *Config) {
		c.Listen = ":443"
		c.PublicURL = publicURL
		c.TLS.ACME.Email = "ops@example.com"
		change(&c.TLS.ACME)
	}
}

func TestAnEmailSwitchesACMEOn(t *testing.T) {
	plain := acmeAt("https://mcp.example.com", func(*ACME) {})
	testAccepted(t, Load, []accepted{
		{name: "in the file", file: published + withACME, want: plain},
		{name: "by a variable", file: published, env: env{"TOLLGATE_TLS_ACME_EMAIL": "ops@example.com"}, want: plain},
		{name: "off with nothing below it", file: "tls:\n  acme:\n"},
		{
			name: "on another port, with port 80 for the challenge",
			file: onPort443 + "public_url: https://mcp.example.com:8443\n" +
				"tls: {acme: {email: ops@example.com, http_listen: ':80'}}",
			want: acmeAt("https://mcp.example.com:8443", func(a *ACME) { a.HTTPListen = ":80" }),
		},
		{
			name: "a private authority takes any name and port",
			file: onPort443 + "public_url: https://gate:8443\n" +
				"tls: {acme: {email: ops@example.com, directory: 'https://ca.test/dir', ca_file: ca.pem}}",
			want: acmeAt("https://gate:8443", func(a *ACME) {
				a.Directory = "https://ca.test/dir"
				a.CAFile = "ca.pem"
			}),
		},
	})
}

func TestACMEThatCannotWorkIsRefusedAtItsLine(t *testing.T) {
	const below = published + "tls:\n  acme:\n    email: ops@example.com\n"
	const wantEmail = "4: tls.acme is switched on by an email: write acme: {email: ops@example.com}"
	at := func(publicURL string) string { return onPort443 + "public_url: " + publicURL + "\n" + withACME }
	testRefused(t, Load, []refused{
		{name: "a switch", file: published + "tls:\n  acme: true", want: wantEmail},
		{name: "a bare email", file: published + "tls:\n  acme: ops@example.com", want: wantEmail},
		{name: "an empty mapping", file: published + "tls:\n  acme: {}", want: wantEmail},
		{name: "all but the email", file: published + "tls:\n  acme:\n    http_listen: ':80'", want: wantEmail},
		{name: "not an email", file: published + "tls: {acme: {email: ops}}", want: "3: tls.acme.email must be one email"},
		{name: "with files", file: below + "  cert: c\n  key: k", want: "5: tls.acme.email cannot go with tls.cert"},
		{name: "no public URL", file: onPort443 + withACME, want: "2: tls.acme.email needs public_url"},
		{name: "no listen", file: "public_url: https://a.example\n" + withACME, want: "2: tls.acme.email needs listen"},
		{name: "http", file: at("http://mcp.example.com"), want: "2: public_url must start with https://"},
		{name: "not a URL", file: at("mcp.example.com"), want: "2: public_url must be an http(s) origin"},
		{name: "an address", file: at("https://192.0.2.1"), want: "2: public_url must have a host name"},
		{name: "localhost", file: at("https://localhost"), want: "2: public_url must have a public host name"},
		{name: "another port", file: at("https://mcp.example.com:8443"), want: "2: public_url has a port"},
		{name: "a plain directory", file: below + "    directory: http://ca.test", want: "6: tls.acme.directory must be"},
		{name: "a bare port", file: below + "    http_listen: 80", want: "6: tls.acme.http_listen must be host:port"},
		{name: "one port twice", file: below + "    http_listen: ':443'", want: "6: tls.acme.http_listen must differ"},
	})
}

func TestCommandBesideAnACMEServerNeedsNoneOfItsVariables(t *testing.T) {
	testAccepted(t, Locate, []accepted{{
		name: "public_url is unset",
		file: onPort443 + "public_url: ${PUBLIC_URL}\n" + withACME,
		want: acmeAt("", func(*ACME) {}),
	}})
}
