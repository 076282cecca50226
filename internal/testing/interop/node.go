package interop

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/need"
)

// Path returns where a file of this folder is, whichever package's test asks.
func Path(name string) string {
	_, self, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(self), name)
}

// NodePath returns the pinned Node. Without it, or under -short, the test does not run.
func NodePath(t testing.TB) string {
	t.Helper()
	need.FullRun(t, "Node")
	node := Path("node_modules/.bin/node")
	if _, err := os.Stat(node); err != nil {
		need.Missing(t, "Node, with the packages of internal/testing/interop,", "install npm, then run make npm")
	}
	// go test keys its cache on what the test itself opens, so this makes an edited script run again.
	if _, err := os.ReadDir(Path(".")); err != nil {
		t.Fatal(err)
	}
	return node
}

// Node returns a command that runs the pinned Node in an empty folder.
func Node(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	return binary.Command(t, t.TempDir(), NodePath(t), args...)
}
