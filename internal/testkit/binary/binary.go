// Package binary builds the real tollgate command for tests, and runs it and other programs as a user would.
package binary

import (
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

var built struct {
	sync.Mutex
	dir   string
	paths map[string]string
}

// Path returns the tollgate command.
func Path(t testing.TB) string { return Build(t, "github.com/tollgate-mcp/tollgate/cmd/tollgate") }

// Build compiles a main package, once per test process.
func Build(t testing.TB, pkg string) string {
	t.Helper()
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
		built.paths[pkg] = path
	}
	return built.paths[pkg]
}

// Remove deletes what was built. TestMain calls it last.
func Remove() {
	if built.dir != "" {
		_ = os.RemoveAll(built.dir) // It is a temporary folder.
	}
}
