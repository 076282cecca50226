// Package binary builds the real tollgate command for tests, and runs it and other programs as a user would.
package binary

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/need"
)

// LongestBuild bounds a build, which may start with an empty cache on a busy machine.
const LongestBuild = 15 * time.Minute

// built is what this test process has compiled.
var built struct {
	mu sync.Mutex // Guards the fields below. It is held during a build, so that each program is built once.
	// dir is empty before the first build.
	dir string
	// paths has the program of each package.
	paths map[string]string
}

// Path returns the tollgate command.
func Path(t testing.TB) string {
	t.Helper()
	return Build(t, "github.com/tollgate-mcp/tollgate/cmd/tollgate")
}

// Build compiles a main package, once per test process. Under -short it skips the test.
func Build(t testing.TB, pkg string) string {
	t.Helper()
	need.FullRun(t, "a built program")

	built.mu.Lock()
	defer built.mu.Unlock()
	if path, ok := built.paths[pkg]; ok {
		return path
	}
	if built.dir == "" {
		dir, err := os.MkdirTemp("", "tollgate-test-")
		if err != nil {
			t.Fatal(err)
		}
		built.dir = dir
		built.paths = map[string]string{}
	}

	ctx, cancel := context.WithTimeout(t.Context(), LongestBuild)
	defer cancel()
	path := filepath.Join(built.dir, filepath.Base(pkg))
	build := exec.CommandContext(ctx, "go", "build", "-o", path, pkg)
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	build.WaitDelay = time.Second
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("go build %s: %v\n%s", pkg, err, output)
	}
	watchSources(ctx, t, pkg)
	built.paths[pkg] = path
	return path
}

// watchSources makes a change to the program run the test again: go test keys its cache on the files that the test
// itself looks at, and knows nothing of those that the compiler read.
func watchSources(ctx context.Context, t testing.TB, pkg string) {
	t.Helper()
	const format = `{{if and .Module .Module.Main}}{{.Module.GoMod}}
{{range .GoFiles}}{{$.Dir}}/{{.}}
{{end}}{{range .EmbedFiles}}{{$.Dir}}/{{.}}
{{end}}{{end}}`
	files, err := exec.CommandContext(ctx, "go", "list", "-deps", "-f", format, pkg).Output()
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
