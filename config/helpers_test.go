package config

import (
	"encoding/json"
	"os"
	"reflect"
	"strings"
	"testing"
)

const (
	testAdminKey  = "ak_0123456789abc"
	testMasterKey = "MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY="
	testSecret    = "0123456789abcdef01234567"
)

type env map[string]string

func (e env) lookup(name string) (string, bool) {
	value, ok := e[name]
	return value, ok
}

// useFile moves the test to a new folder whose DefaultFile holds text.
func useFile(t *testing.T, text string) {
	t.Helper()
	t.Chdir(t.TempDir())
	if err := os.WriteFile(DefaultFile, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// withServers returns a file whose lines from the fourth on declare the default workspace's servers.
func withServers(lines ...string) string {
	return "workspaces:\n  default:\n    servers:\n      " + strings.Join(lines, "\n      ") + "\n"
}

func servers(list ...Server) func(*Config) {
	return func(c *Config) { c.Workspaces = map[string]Workspace{DefaultWorkspace: {Servers: list}} }
}

type loadFunc func(path string, lookupEnv func(string) (string, bool)) (Config, error)

// An accepted case loads as Default with the changes that want makes.
type accepted struct {
	name, file string
	env        env
	want       func(*Config)
}

func testAccepted(t *testing.T, load loadFunc, tests []accepted) {
	t.Helper()
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			useFile(t, tt.file)
			got, err := load("", tt.env.lookup)
			if err != nil {
				t.Fatal(err)
			}
			want := Default()
			if tt.want != nil {
				tt.want(&want)
			}
			if !reflect.DeepEqual(got, want) {
				t.Errorf("\n got %s\nwant %s", asJSON(t, got), asJSON(t, want))
			}
		})
	}
}

func asJSON(t *testing.T, cfg Config) []byte {
	t.Helper()
	text, err := json.Marshal(cfg)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

// A refused case has one fault, whose message starts with want once the file's name is left off.
type refused struct {
	name, file string
	env        env
	want       string
}

func testRefused(t *testing.T, load loadFunc, tests []refused) {
	t.Helper()
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			useFile(t, tt.file)
			_, err := load("", tt.env.lookup)
			if err == nil {
				t.Fatalf("loaded; want %s", tt.want)
			}
			got := strings.TrimPrefix(err.Error(), DefaultFile+":")
			if !strings.HasPrefix(got, tt.want) || strings.Contains(got, "\n") {
				t.Errorf("\n got %s\nwant %s", got, tt.want)
			}
		})
	}
}
