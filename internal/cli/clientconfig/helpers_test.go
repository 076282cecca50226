package clientconfig

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
)

type pairs = map[string]string

func convert(t *testing.T, file string) Result {
	t.Helper()
	result, err := Convert([]byte(file))
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// load reads the result as Tollgate does, with only the listed variables set, each to «NAME» unless env has it.
func load(t *testing.T, result Result, env pairs) []config.Server {
	t.Helper()
	path := filepath.Join(t.TempDir(), "tollgate.yaml")
	if err := os.WriteFile(path, []byte(result.YAML), 0o600); err != nil {
		t.Fatal(err)
	}
	cfg, err := config.Load(path, func(name string) (string, bool) {
		if !slices.ContainsFunc(result.Variables, func(v Variable) bool { return v.Name == name }) {
			return "", false
		}
		if text, set := env[name]; set {
			return text, true
		}
		return "«" + name + "»", true
	})
	if err != nil {
		t.Fatalf("%v\n%s", err, result.YAML)
	}
	return cfg.Workspaces[config.DefaultWorkspace].Servers
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %#v\nwant %#v", got, want)
	}
}

func notesOf(result Result) string {
	var lines []string
	for _, note := range result.Notes {
		lines = append(lines, note.Place.String()+": "+note.Text)
	}
	return strings.Join(lines, "\n")
}

func one(entry string) string { return `{"mcpServers": {"s": ` + entry + `}}` }
