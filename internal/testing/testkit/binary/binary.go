// Package binary builds the real tollgate command for tests, and runs it and other programs as a user would.
package binary

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/need"
)

var built struct {
	sync.Mutex
	dir   string
	paths map[string]string
}

// Path returns the tollgate command.
func Path(t testing.TB) string { return Build(t, "github.com/tollgate-mcp/tollgate/cmd/tollgate") }

// Build compiles a main package, once per test process. Under -short it skips the test.
func Build(t testing.TB, pkg string) string {
	t.Helper()
	need.FullRun(t, "a built program")

	built.Lock()
	defer built.Unlock()
	if built.dir == "" {
		dir, err := os.MkdirTemp("", "tollgate-test-")
		if err != nil {
			t.Fatal(err)
		}
		built.dir, built.paths = dir, map[string]string{}
	}
	if built.paths[pkg] == "" {
		path := filepath.Join(built.dir, filepath.Base(pkg))
		build := exec.CommandContext(t.Context(), "go", "build", "-o", path, pkg)
		build.Env = append(os.Environ(), "CGO_ENABLED=0")
		if output, err := build.CombinedOutput(); err != nil {
			t.Fatalf("go build %s: %v\n%s", pkg, err, output)
		}
		watchSources(t, pkg)
		built.paths[pkg] = path
	}
	return built.paths[pkg]
}

// watchSources makes a change to the program run the test again: go test keys its cache on the files that the test
// itself looks at, and knows nothing of those that the compiler read.
func watchSources(t testing.TB, pkg string) {
	t.Helper()
	const format = `{{if and .Module .Module.Main}}{{.Module.GoMod}}
{{range .GoFiles}}{{$.Dir}}/{{.}}
{{end}}{{range .EmbedFiles}}{{$.Dir}}/{{.}}
{{end}}{{end}}`
	files, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "-f", format, pkg).Output()
	if err != nil {
		t.Fatalf("go list %s: %v", pkg, err)
	}
	for file := range strings.Lines(string(files)) {
		_, _ = os.Stat(strings.TrimSpace(file)) // Looking is all that counts.
	}
}

// Remove deletes what was built. TestMain calls it last.
func Remove() {
	if built.dir != "" {
		_ = os.RemoveAll(built.dir) // It is a temporary folder.
	}
}
