package app

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
)

func TestChildIsWarnedOfOnlyWhereItCouldReadTollgatesFiles(t *testing.T) {
	root := t.TempDir()
	for _, folder := range []string{"run/files", "var/data", "other"} {
		if err := os.MkdirAll(filepath.Join(root, folder), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir(filepath.Join(root, "run"))
	for cwd, want := range map[string]bool{
		"":            true,
		".":           true,
		"../run/":     true,
		"../var":      true,
		"../var/data": true,
		root:          true,
		"files":       false,
		"../other":    false,
	} {
		if got := StartsInOwnFolder(config.Server{Command: "x", Cwd: cwd}, "../var/data"); got != want {
			t.Errorf("with the cwd %q got %v, want %v", cwd, got, want)
		}
	}
}
