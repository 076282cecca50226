package config

import (
	"errors"
	"io/fs"
	"reflect"
	"strings"
	"testing"
)

func TestOnlyANamedFileMustExist(t *testing.T) {
	t.Chdir(t.TempDir())
	if cfg, err := Load("", env{}.lookup); err != nil || !reflect.DeepEqual(cfg, Default()) {
		t.Errorf("with no file: %+v, %v; want the defaults", cfg, err)
	}
	if _, err := Load(DefaultFile, env{}.lookup); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("with a named file: %v; want it to be missing", err)
	}
}

func TestAFileThatSetsNothingGivesTheDefaults(t *testing.T) {
	testAccepted(t, Load, []accepted{
		{name: "empty"},
		{name: "comments", file: "# ${UNSET}\n\n"},
		{name: "markers", file: "---\n...\n"},
		{name: "keys with no value", file: "listen:\noauth:\n  scopes:\nlimits: ~\nworkspaces: null\n"},
	})
}

func TestAFileLoadsHoweverItWasSaved(t *testing.T) {
	want := func(c *Config) { c.DataDir = "é" }
	testAccepted(t, Load, []accepted{
		{name: "mark and CRLF", file: "\uFEFFdata_dir: é\r\nlog:\r\n", want: want},
		{name: "UTF-16", file: "\xFF\xFEd\x00a\x00t\x00a\x00_\x00d\x00i\x00r\x00:\x00 \x00\xE9\x00", want: want},
		{name: "Windows-1252", file: "data_dir: \xE9\n", want: want},
		{name: "JSON", file: "{\n\t\"data_dir\": \"é\"\n}\n", want: want},
		{name: "directive and markers", file: "%YAML 1.2\n---\ndata_dir: é\n---\n# end\n", want: want},
		{name: "tab in a block", file: "data_dir: |-\n  a\tb\n", want: dataDir("a\tb")},
		{name: "tabs around a value", file: "data_dir:\té\t# a\tnote\n", want: want},
	})
}

func TestEveryFaultIsReportedAtOnce(t *testing.T) {
	useFile(t, "listen: nowhere\nlog:\n  format: xml\n")
	_, err := Load("", env{}.lookup)
	want := "tollgate.yaml:1: listen must be host:port, such as 127.0.0.1:8080\n" +
		"tollgate.yaml:3: log.format must be one of text, json"
	if err == nil || err.Error() != want {
		t.Errorf("got %v\nwant %s", err, want)
	}
}

func TestNoErrorQuotesASecret(t *testing.T) {
	tests := []struct {
		name, file string
		env        env
	}{
		{name: "admin key", file: "admin_key: hunter2"},
		{name: "master key", env: env{"TOLLGATE_MASTER_KEY": "hunter2"}},
		{name: "license secret", file: "license: {secret: whsec_hunter2!}"},
		{name: "database URL", file: "database_url: mysql://u:hunter2@db"},
		{name: "userinfo", file: "public_url: https://u:hunter2@example.com"},
		{name: "query", file: withServers("a: {url: 'ftp://h/?key=hunter2'}")},
		{name: "header value", file: withServers(`a: {url: http://h, headers: {X: "hunter2\n"}}`)},
		{name: "header with no name", file: withServers("a: {url: http://h, headers: {Bearer hunter2}}")},
		{name: "env as a list", file: withServers("a: {command: c, env: [KEY=hunter2]}")},
		{name: "env run into its name", file: withServers("a: {command: c, env: {KEY=hunter2}}")},
		{name: "value run into its key", file: "license: {secret:hunter2}"},
		{name: "syntax error nearby", file: "admin_key: hunter2\nlisten: [\n"},
		{name: "read as an alias", file: "admin_key: *hunter2"},
		{name: "read as an anchor", file: "admin_key: &hunter2"},
		{name: "read as a tag", file: "admin_key: !hunter2 x"},
		{name: "read as a block", file: "admin_key: |hunter2\n"},
		{name: "read as a reference", file: "admin_key: a${hunter2"},
		{name: "variable in the wrong place", file: "shutdown_timeout: ${KEY}", env: env{"KEY": "hunter2"}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			useFile(t, tt.file)
			if _, err := Load("", tt.env.lookup); err == nil || strings.Contains(err.Error(), "hunter") {
				t.Errorf("got %v; want an error without the secret", err)
			}
		})
	}
}

func TestCustomersAreToldInTheChatUnlessTheSettingsSayOtherwise(t *testing.T) {
	const customers = "license: {holders: customers"
	for _, tt := range []struct {
		file      string
		variables env
		want      bool
	}{
		{"license: {holders: builders}", nil, false},
		{customers + "}", nil, true},
		{customers + ", explain_in_chat: false}", nil, false},
		{customers + "}", env{"TOLLGATE_LICENSE_EXPLAIN_IN_CHAT": "false"}, false},
		{"", env{"TOLLGATE_LICENSE_HOLDERS": "customers"}, true},
	} {
		useFile(t, tt.file)
		cfg, err := Load("", tt.variables.lookup)
		if err != nil || cfg.License.ExplainInChat != tt.want {
			t.Errorf("%q with %v: got %v and %v, want %v", tt.file, tt.variables, cfg.License.ExplainInChat, err, tt.want)
		}
	}
}
