package config

import (
	"reflect"
	"testing"
	"time"
)

func TestValuesTakeTheTypeOfTheirField(t *testing.T) {
	testAccepted(t, Load, []accepted{
		{name: "number", file: "limits: {json_depth: 010}", want: func(c *Config) { c.Limits.JSONDepth = 10 }},
		{name: "quoted number", file: `limits: {json_depth: "1_000"}`, want: func(c *Config) { c.Limits.JSONDepth = 1000 }},
		{name: "switch", file: "oauth: {bare_metadata: No}", want: func(c *Config) { c.OAuth.BareMetadata = false }},
		{name: "duration", file: "license: {grace: 2d}", want: func(c *Config) { c.License.Grace = 48 * time.Hour }},
		{name: "size", file: "limits: {request_body: 512 KiB}", want: func(c *Config) { c.Limits.RequestBody = 512 * KiB }},
		{name: "one value as a list", file: "oauth: {scopes: email}", want: func(c *Config) { c.OAuth.Scopes = []string{"email"} }},
		{name: "empty list", file: "oauth: {scopes: []}", want: func(c *Config) { c.OAuth.Scopes = []string{} }},
		{name: "block scalar", file: "data_dir: >-\n  a\n  b\n", want: func(c *Config) { c.DataDir = "a b" }},
		{
			name: "text as written", file: withServers(`a: {command: 1e3, args: [007, 1.10, true, null, ~, ""], env: {A: 0x1F, B: null, C: }}`),
			want: servers(Server{
				Slug: "a", Command: "1e3", Args: []string{"007", "1.10", "true", "null", "~", ""},
				Env: map[string]string{"A": "0x1F", "B": "null", "C": ""},
			}),
		},
		{
			name: "servers in the file's order", file: withServers("z: {command: c}", "007: {command: c}", "a: {command: c}"),
			want: servers(Server{Slug: "z", Command: "c"}, Server{Slug: "007", Command: "c"}, Server{Slug: "a", Command: "c"}),
		},
		{
			name: "an empty prefix is not a missing one", file: withServers(`a: {command: c, prefix: ""}`, "b: {command: c, prefix: }"),
			want: servers(Server{Slug: "a", Command: "c", Prefix: new("")}, Server{Slug: "b", Command: "c"}),
		},
	})
}

func TestUnknownKeyNamesTheNearestRightOne(t *testing.T) {
	testRefused(t, Load, []refused{
		{name: "slip", file: "oauth:\n  isuer: x", want: `2: unknown key "oauth.isuer"; did you mean "issuer"?`},
		{name: "camel case", file: "publicURL: x", want: `1: unknown key "publicURL"; did you mean "public_url"?`},
		{name: "nothing near", file: "log: {colour: on}", want: `1: unknown key "log.colour"; the keys here are level, format`},
		{name: "in a server", file: withServers("a:", "  comand: x"), want: `5: unknown key "workspaces.default.servers.a.comand"; did you mean "command"?`},
	})
}

func TestWrongTypeNamesItsLine(t *testing.T) {
	testRefused(t, Load, []refused{
		{name: "number", file: "limits:\n  json_depth: 1.5", want: "2: limits.json_depth must be a whole number"},
		{name: "huge number", file: "limits:\n  json_depth: 99999999999999999999", want: "2: limits.json_depth is too large"},
		{name: "switch", file: "oauth:\n  bare_metadata: maybe", want: "2: oauth.bare_metadata must be true or false"},
		{name: "duration", file: "shutdown_timeout: 30", want: "1: shutdown_timeout must be a duration with a unit"},
		{name: "size", file: "limits:\n  request_body: 16MB", want: "2: limits.request_body must be a whole number of bytes, KiB"},
		{name: "list for a value", file: "listen: [a]", want: "1: listen must be a single value"},
		{name: "value for a mapping", file: "oauth: x", want: "1: oauth must be a mapping"},
		{name: "mapping for a list", file: "allowed_hosts: {a: b}", want: "1: allowed_hosts must be one value or a list"},
		{name: "mapping in a list", file: "allowed_hosts:\n- a\n- b: c", want: "3: allowed_hosts[1] must be a single value"},
		{name: "dash alone", file: "allowed_hosts:\n-\n- a", want: "2: allowed_hosts[0] has no value"},
		{name: "servers as a list", file: withServers("- url: http://h"), want: "3: workspaces.default.servers must be a mapping"},
	})
}

func TestANewFieldNeedsOnlyItsTag(t *testing.T) {
	type Quota struct {
		Calls *int64 `yaml:"calls,omitempty"`
		Seats *int64 `yaml:"seats"`
	}
	type plan struct {
		Quota  `yaml:",inline"`
		Bodies map[string]Size `yaml:"bodies"`
		Trial  time.Duration   `yaml:"trial"`
	}
	root, err := parse(DefaultFile, "pro: {calls: 0, bodies: {import: 2MiB}}")
	if err != nil {
		t.Fatal(err)
	}
	var got map[string]plan
	d := newDecoder(DefaultFile, env{"TOLLGATE_PLANS_PRO_TRIAL": "1d"}.lookup)
	d.decode(reflect.ValueOf(&got).Elem(), root, setting{"plans"})
	want := map[string]plan{"pro": {Quota: Quota{Calls: new(int64(0))}, Bodies: map[string]Size{"import": 2 * MiB}, Trial: 24 * time.Hour}}
	if err := d.report.err(); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}
