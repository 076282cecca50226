package config

import (
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/editor"
)

var renewSchema = flag.Bool("renew-schema", false, "write tollgate.schema.json anew")

func TestSchemaIsCurrent(t *testing.T) {
	fresh := makeSchema(t)
	switch {
	case t.Failed() || fresh == Schema:
	case *renewSchema:
		if err := os.WriteFile("tollgate.schema.json", []byte(fresh), 0o644); err != nil {
			t.Fatal(err)
		}
	default:
		t.Error("tollgate.schema.json is behind the settings or docs/settings.md; renew it with: make schema")
	}
}

func TestSchemaTakesTheExampleAlsoWhenSwitchedOn(t *testing.T) {
	switchedOn := regexp.MustCompile(`(?m)^( *)#(\S)`).ReplaceAllString(Example, "$1$2")
	for _, text := range []string{Example, switchedOn} {
		if err := editor.New(t, Schema).Check(text); err != nil {
			t.Error(err)
		}
	}
}

func TestSchemaTakesTheSettingsInTheDocs(t *testing.T) {
	pages, err := filepath.Glob("../docs/*.md")
	if err != nil {
		t.Fatal(err)
	}
	e := editor.New(t, Schema)
	yamlBlock := regexp.MustCompile("(?s)(?:Save this as `([^`]+)`:\\s+)?```yaml\\n(.*?)```")
	checked := 0
	for _, page := range append(pages, "../README.md") {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, block := range yamlBlock.FindAllStringSubmatch(string(text), -1) {
			if saveAs := block[1]; saveAs != "" && saveAs != DefaultFile {
				continue
			}
			if err := e.Check(block[2]); err != nil {
				t.Errorf("%s: %v", page, err)
			}
			checked++
		}
	}
	if checked < 10 {
		t.Errorf("found %d examples of settings, want 10 at least", checked)
	}
}

// judge returns what the loader and the schema each make of a file.
func judge(t *testing.T, e editor.Editor, file string) (byLoader, bySchema error) {
	useFile(t, file)
	_, byLoader = Load("", env{"N": "5", "ON": "true", "LEVEL": "warn"}.lookup)
	return byLoader, e.Check(file)
}

func TestSchemaTakesEverySpellingThatTheLoaderDoes(t *testing.T) {
	e := editor.New(t, Schema)
	for _, file := range []string{
		"brand:\nlimits: null\nworkspaces: ~\nwebhooks:\nlisten:",
		"workspaces: {default: null, team: {servers: null}}",
		"brand: {name: 007}\ndata_dir: true\noauth: {client_id: 1.10}",
		"dev: {test_tokens: yes}\nsign_in: {email: 0}\noauth: {bare_metadata: 'OFF'}",
		`dev: {test_tokens: "${ON}"}`,
		`limits: {streams: 5_000, connections: "12", json_depth: "${N}00"}`,
		"shutdown_delay: 0\nshutdown_timeout: 1h30m\nretention: {calls: 1.5d, audit: '0'}",
		"shutdown_delay: ${N}s\nshutdown_timeout: 500ms",
		`limits: {request_body: 1048576, management_body: 512 kib, license_import: 1GiB, request_memory: "${N}MiB"}`,
		`plans: {own: {monthly_calls: Unlimited, tokens: 0, workspaces: "${N}", costs: {"a*": 3}}}` + "\ndefault_plan: own",
		"oauth: {admins: ops@example.com, scopes: [a, 1], extra_audiences: {/mcp: one, /api: [two]}}",
		"log: {level: DEBUG, format: null}",
		"log:\n  level: ${LEVEL}",
		"workspaces: {default: {access: ''}}",
		"webhooks: {url: 'https://a.test', secret: " + testSecret + "}",
		"webhooks: [{url: 'https://a.test', secret: " + testSecret + "}]",
		withServers("a: {command: x, args: -y, env: {PORT: 80, EMPTY: null}, protocol: 2025-06-18, prefix: ''}"),
		withServers("a: &a {url: 'https://a.test', auth_type: none, deny: x}", "b: {<<: *a, pin: on}"),
	} {
		if byLoader, bySchema := judge(t, e, file); byLoader != nil || bySchema != nil {
			t.Errorf("%s\nwant both to take it; the loader says %v, and the schema %v", file, byLoader, bySchema)
		}
	}
}

func TestSchemaPointsAtAMistakeThatTheLoaderRefuses(t *testing.T) {
	e := editor.New(t, Schema)
	for file, want := range map[string]string{
		"lisen: x":                                  "'lisen' not allowed",
		"oauth: {isuer: builtin}":                   "'isuer' not allowed",
		"plans: {pro: {monthly_call: 1}}":           "'monthly_call' not allowed",
		"webhooks: [{uri: x}]":                      "'uri' not allowed",
		"sign_in: {providers: {google: {id: x}}}":   "'id' not allowed",
		withServers("a: {command: x, slug: b}"):     "'slug' not allowed",
		withServers("a: {command: x, protocol: 1}"): "/servers/a/protocol",
		withServers("a: {auth_type: Bearer}"):       "/servers/a/auth_type",
		withServers("- {command: x}"):               "/default/servers",
		"log: {level: loud}":                        "/log/level",
		"license: {holders: ''}":                    "/license/holders",
		"dev: {test_tokens: 2}":                     "/dev/test_tokens",
		"dev: {test_tokens: maybe}":                 "/dev/test_tokens",
		"shutdown_delay: 30":                        "/shutdown_delay",
		"shutdown_delay: 2 weeks":                   "/shutdown_delay",
		"limits: {request_body: 16MB}":              "/limits/request_body",
		"limits: {streams: many}":                   "/limits/streams",
		"plans: {pro: {tokens: -1}}":                "/plans/pro/tokens",
		"listen: [a]":                               "/listen",
		"brand: Orbit":                              "/brand",
	} {
		byLoader, bySchema := judge(t, e, file)
		if byLoader == nil || bySchema == nil || !strings.Contains(bySchema.Error(), want) {
			t.Errorf("%s\nwant both to refuse it, the schema with %q; the loader says %v, and the schema %v",
				file, want, byLoader, bySchema)
		}
	}
}

func TestSchemaTellsAnEditorMeaningsDefaultsAndChoices(t *testing.T) {
	for path, want := range map[string]string{
		"listen.default":                              "127.0.0.1:8080",
		"retention/calls.default":                     "90d",
		"limits/request_body.default":                 "16MiB",
		"dev/test_tokens.default":                     "false",
		"license/explain_in_chat.default":             "",
		"log/format.anyOf.0.enum|@ugly":               `["text","json"]`,
		"default_plan.anyOf":                          "",
		"brand.description":                           "Dresses every page and mail that a customer sees.",
		"sign_in/clients/*/name.description":          "What people are shown. Default: Its id.",
		"sign_in/clients/*/client_secret.description": "What it must send with each request for tokens.",
	} {
		query := "properties." + strings.NewReplacer("/*", ".additionalProperties", "/", ".properties.").Replace(path)
		if got := gjson.Get(Schema, query).String(); got != want {
			t.Errorf("%s is %q, want %q", path, got, want)
		}
	}
}
