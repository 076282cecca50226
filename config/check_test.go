package config

import (
	"strings"
	"testing"
)

func TestGoodValuesComeOutInOneSpelling(t *testing.T) {
	testAccepted(t, Load, []accepted{
		{name: "free port", file: `listen: "[::1]:0"`, want: func(c *Config) { c.Listen = "[::1]:0" }},
		{name: "public_url", file: "public_url: HTTPS://MCP.Example.com:8443/", want: func(c *Config) { c.PublicURL = "https://mcp.example.com:8443" }},
		{name: "issuer is kept", file: "oauth: {issuer: https://ID.example.com/T/}", want: func(c *Config) { c.OAuth.Issuer = "https://ID.example.com/T/" }},
		{name: "admins", file: `oauth: {admins: " Ops@Example.com "}`, want: func(c *Config) { c.OAuth.Admins = []string{"ops@example.com"} }},
		{name: "admin key", env: env{"TOLLGATE_ADMIN_KEY": testAdminKey + "\n"}, want: func(c *Config) { c.AdminKey = testAdminKey }},
		{
			name: "choices in any case", file: "log: {level: WARN}\nworkspaces: {a: {access: Tokens}}",
			want: func(c *Config) { c.Log.Level, c.Workspaces = "warn", map[string]Workspace{"a": {Access: AccessTokens}} },
		},
		{
			name: "origins", file: `allowed_origins: ["*", https://App.example.com:443/, vscode-webview://abc]`,
			want: func(c *Config) { c.AllowedOrigins = []string{"*", "https://app.example.com", "vscode-webview://abc"} },
		},
		{
			name: "audiences", file: "oauth: {extra_audiences: {/ws/*: a, /ws/team: [b, c]}}",
			want: func(c *Config) { c.OAuth.ExtraAudiences = map[string][]string{"/ws/*": {"a"}, "/ws/team": {"b", "c"}} },
		},
		{
			name: "protocol unquoted", file: withServers("a: {command: c, protocol: 2025-06-18}"),
			want: servers(Server{Slug: "a", Command: "c", Protocol: "2025-06-18"}),
		},
		{
			name: "several empty prefixes", file: withServers("a: {command: c, prefix: ''}", "b: {command: c, prefix: ''}"),
			want: servers(Server{Slug: "a", Command: "c", Prefix: new("")}, Server{Slug: "b", Command: "c", Prefix: new("")}),
		},
	})
}

func TestBadValueNamesItsLineAndTheFix(t *testing.T) {
	testRefused(t, Load, []refused{
		{name: "port alone", file: "listen: 8080", want: "1: listen must be host:port"},
		{name: "port too high", file: "listen: :65536", want: "1: listen must be host:port"},
		{name: "public path", file: "public_url: https://h/mcp", want: "1: public_url must be an http(s) origin"},
		{name: "public query", file: "public_url: https://h?", want: "1: public_url must be an http(s) origin"},
		{name: "public scheme", file: "public_url: ftp://h", want: "1: public_url must be an http(s) origin"},
		{name: "data_dir", file: `data_dir: ""`, want: "1: data_dir must name a folder"},
		{name: "database", file: "database_url: sqlite://x", want: "1: database_url must start with postgres://"},
		{name: "short admin key", file: "admin_key: " + testAdminKey[:15], want: "1: admin_key must start with ak_"},
		{name: "admin key prefix", file: "admin_key: " + testSecret, want: "1: admin_key must start with ak_"},
		{name: "master key", file: "master_key: " + testSecret, want: "1: master_key must be the base64 of 32 bytes"},
		{name: "host", file: "allowed_hosts: https://h", want: "1: allowed_hosts[0] must be a host name"},
		{name: "origin", file: "allowed_origins:\n- https://h\n- https://*.h", want: `3: allowed_origins[1] must be "*" or an origin`},
		{name: "log level", file: "log:\n  level: loud", want: "2: log.level must be one of debug, info, warn, error"},
		{name: "issuer", file: "oauth:\n  issuer: example.com", want: "2: oauth.issuer must be a URL"},
		{name: "scopes", file: "oauth:\n  scopes: openid email", want: "2: oauth.scopes[0] must be one scope"},
		{name: "admin", file: "oauth:\n  admins: Ops <ops@example.com>", want: "2: oauth.admins[0] must be one email"},
		{name: "audience", file: "oauth:\n  extra_audiences:\n    /ws/A: x", want: "3: oauth.extra_audiences./ws/A is not a resource"},
		{name: "license URL", file: "license:\n  url: h\n  secret: " + testSecret, want: "2: license.url must be a URL"},
		{name: "no secret", file: "license:\n  url: https://h", want: "2: license.url needs license.secret"},
		{name: "short secret", file: "license:\n  secret:\n  - " + testSecret + "\n  - short", want: "4: license.secret[1] must have at least 24 bytes"},
		{name: "grace", file: "license:\n  grace: -1s", want: "2: license.grace must not be negative"},
		{name: "cache_ttl", file: "license:\n  cache_ttl: 0", want: "2: license.cache_ttl must be greater than 0"},
		{name: "limit", file: "limits:\n  request_body: 0", want: "2: limits.request_body must be greater than 0"},
		{name: "short names", file: "limits:\n  tool_name_length: 15", want: "2: limits.tool_name_length must be from 16 to 128"},
		{name: "long names", file: "limits:\n  tool_name_length: 129", want: "2: limits.tool_name_length must be from 16 to 128"},
		{name: "workspace slug", file: "workspaces:\n  Team:", want: "2: workspaces.Team needs another slug"},
		{name: "access", file: "workspaces:\n  a:\n    access: all", want: "3: workspaces.a.access must be one of licensed, members, tokens"},
	})
}

func TestBadServerNamesItsLineAndTheFix(t *testing.T) {
	const at = "4: workspaces.default.servers."
	long := strings.Repeat("a", 33)
	testRefused(t, Load, []refused{
		{name: "separator in slug", file: withServers("a__b: {command: c}"), want: at + "a__b needs another slug"},
		{name: "long slug", file: withServers(long + ": {command: c}"), want: at + long + " needs another slug"},
		{name: "prefix ends in _", file: withServers("a: {command: c, prefix: a_}"), want: at + `a.prefix must be "" or`},
		{name: "same prefix", file: withServers("a: {command: c, prefix: b}", "b: {command: c}"), want: `5: workspaces.default.servers.b.prefix is also that of the server "a"`},
		{name: "no transport", file: withServers("a:"), want: at + "a needs a url or a command"},
		{name: "two transports", file: withServers("a: {url: http://h, command: c}"), want: at + "a.url cannot go with command"},
		{name: "url", file: withServers("a: {url: localhost:9000}"), want: at + "a.url must be a URL"},
		{name: "args", file: withServers("a: {url: http://h, args: x}"), want: at + "a.args goes only with command"},
		{name: "env", file: withServers("a: {url: http://h, env: {A: x}}"), want: at + "a.env goes only with command"},
		{name: "pass_env", file: withServers("a: {url: http://h, pass_env: A}"), want: at + "a.pass_env goes only with command"},
		{name: "value in pass_env", file: withServers("a: {command: c, pass_env: A=b}"), want: at + "a.pass_env[0] must be the name"},
		{name: "headers", file: withServers("a: {command: c, headers: {A: x}}"), want: at + "a.headers goes only with url"},
		{name: "header name", file: withServers("a: {url: http://h, headers: {A B: x}}"), want: at + "a.headers has a name that is not allowed"},
		{name: "header value", file: withServers(`a: {url: http://h, headers: {A: "x\ny"}}`), want: at + "a.headers.A must not hold a line break"},
		{name: "header twice", file: withServers("a: {url: http://h, headers: {Key: x, key: y}}"), want: at + "a.headers.key is given twice"},
		{name: "alias", file: withServers("a: {command: c, aliases: {x: a.b}}"), want: at + "a.aliases.x must be a name"},
		{name: "same alias", file: withServers("a: {command: c, aliases: {x: n, y: n}}"), want: at + `a.aliases.y is also the alias of "x"`},
		{name: "protocol", file: withServers("a: {command: c, protocol: 2025}"), want: at + "a.protocol must be one of 2024-11-05"},
		{name: "timeout", file: withServers("a: {command: c, call_timeout: -1s}"), want: at + "a.call_timeout must not be negative"},
	})
}

func TestASlugIsPlainAndNeverLooksLikeAnID(t *testing.T) {
	for slug, want := range map[string]bool{
		"team-7":                               true,
		strings.Repeat("a", 63):                true,
		strings.Repeat("a", 64):                false,
		"":                                     false,
		"Team":                                 false,
		"a_b":                                  false,
		"team\n":                               false,
		"123e4567-e89b-12d3-a456-426614174000": false,
		"123e4567e89b12d3a456426614174000":     false,
	} {
		if got := ValidSlug(slug); got != want {
			t.Errorf("ValidSlug(%q) = %t, want %t", slug, got, want)
		}
	}
}
