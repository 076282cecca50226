package clientconfig

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestOnlyFilesThatMayHaveServersAreFound(t *testing.T) {
	home := t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("XDG_CONFIG_HOME", home)
	t.Chdir(t.TempDir())
	broken := filepath.Join(home, ".cursor", "mcp.json")
	for path, text := range map[string]string{
		".mcp.json":                         `{"mcpServers": {"a": {"command": "a"}}}`,
		filepath.Join(home, ".claude.json"): `{"theme": "dark"}`,
		broken:                              `{"mcpServers": `,
	} {
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	want := []File{{"Claude Code", ".mcp.json"}, {"Cursor", broken}}
	if got := Find(); !slices.Equal(got, want) {
		t.Errorf("found %v, want %v", got, want)
	}
}
