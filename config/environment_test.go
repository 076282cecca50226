package config

import (
	"testing"
	"time"
)

func dataDir(dir string) func(*Config) {
	return func(c *Config) { c.DataDir = dir }
}

func TestReferencesReadTheEnvironment(t *testing.T) {
	testAccepted(t, Load, []accepted{
		{name: "several", file: "data_dir: ${A}/${B}", env: env{"A": "a", "B": ""}, want: dataDir("a/")},
		{name: "not read as YAML", file: "data_dir: ${A}", env: env{"A": "x # y\nlisten: [z"}, want: dataDir("x # y\nlisten: [z")},
		{name: "not expanded twice", file: "data_dir: ${A}", env: env{"A": "${B}"}, want: dataDir("${B}")},
		{name: "escape", file: "data_dir: $${A}$B$$", want: dataDir("${A}$B$$")},
		{name: "not in comments", file: "data_dir: x # ${UNSET}", want: dataDir("x")},
		{name: "empty as a list", file: "license:\n  secret: ${A}", env: env{"A": ""}},
		{name: "number", file: "limits:\n  json_depth: ${A}", env: env{"A": "9\n"}, want: func(c *Config) { c.Limits.JSONDepth = 9 }},
		{
			name: "not in keys", file: withServers(`a: {command: c, env: {"${A}": "${A}"}}`), env: env{"A": "x"},
			want: servers(Server{Slug: "a", Command: "c", Env: map[string]string{"${A}": "x"}}),
		},
	})
}

func TestVariablesWinOverTheFile(t *testing.T) {
	testAccepted(t, Load, []accepted{
		{name: "value", file: "data_dir: file", env: env{"TOLLGATE_DATA_DIR": "env"}, want: dataDir("env")},
		{name: "over an unset reference", file: "data_dir: ${UNSET}", env: env{"TOLLGATE_DATA_DIR": "${A}"}, want: dataDir("${A}")},
		{name: "unless empty", file: "data_dir: file", env: env{"TOLLGATE_DATA_DIR": ""}, want: dataDir("file")},
		{name: "other variables", env: env{"TOLLGATE_URL": "x", "TOLLGATE_API_KEY": "x", "TOLLGATE_TEST_DATABASE_URL": "x", "TOLLGATE_LOG": "x"}},
		{name: "list", env: env{"TOLLGATE_OAUTH_SCOPES": "a, b,"}, want: func(c *Config) { c.OAuth.Scopes = []string{"a", "b"} }},
		{
			name: "server", file: withServers("my-Git: {url: http://a, headers: {X-Key: a}}"),
			env: env{
				"TOLLGATE_WORKSPACES_DEFAULT_SERVERS_MY_GIT_CALL_TIMEOUT":  "1m",
				"TOLLGATE_WORKSPACES_DEFAULT_SERVERS_MY_GIT_HEADERS_X_KEY": "b",
				"TOLLGATE_WORKSPACES_DEFAULT_SERVERS_MY_GIT_PREFIX":        "",
			},
			want: servers(Server{Slug: "my-Git", URL: "http://a", Headers: map[string]string{"X-Key": "b"}, Prefix: new(""), CallTimeout: time.Minute}),
		},
		{
			name: "declared workspaces and the default one", file: "workspaces:\n  team-a:",
			env: env{
				"TOLLGATE_WORKSPACES_TEAM_A_ACCESS":  "licensed",
				"TOLLGATE_WORKSPACES_TEAM_B_ACCESS":  "licensed",
				"TOLLGATE_WORKSPACES_DEFAULT_ACCESS": "tokens",
			},
			want: func(c *Config) {
				c.Workspaces = map[string]Workspace{"team-a": {Access: AccessLicensed}, "default": {Access: AccessTokens}}
			},
		},
	})
}

func TestEnvironmentFaultsNameTheVariable(t *testing.T) {
	testRefused(t, Load, []refused{
		{name: "unset", file: "\nadmin_key: ${KEY}", want: "2: admin_key uses the environment variable KEY, which is not set"},
		{name: "shell default", file: "data_dir: ${A:-x}", want: "1: data_dir has a ${ that is not ${NAME}; write $${"},
		{name: "wrong type", env: env{"TOLLGATE_LICENSE_GRACE": "5"}, want: "TOLLGATE_LICENSE_GRACE: license.grace must be a duration"},
		{name: "bad value", file: "listen: :1", env: env{"TOLLGATE_LISTEN": "80"}, want: "TOLLGATE_LISTEN: listen must be host:port"},
		{
			name: "bad item", file: "oauth: {admins: [a@example.com]}", env: env{"TOLLGATE_OAUTH_ADMINS": "ops"},
			want: "TOLLGATE_OAUTH_ADMINS: oauth.admins[0] must be one email",
		},
		{
			name: "fits two settings", file: withServers("a-b:", "a_b:"), env: env{"TOLLGATE_WORKSPACES_DEFAULT_SERVERS_A_B_URL": "http://h"},
			want: "TOLLGATE_WORKSPACES_DEFAULT_SERVERS_A_B_URL: this names both",
		},
	})
}
