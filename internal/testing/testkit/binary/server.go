package binary

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
)

// Server is a running "tollgate serve".
type Server struct {
	*Process
	URL string
	// AdminKey is the key that the server generated. It is empty if the settings give their own, or move data_dir.
	AdminKey string
}

// Serve starts a server on a free port, in dir. settings, unless empty, become its tollgate.yaml.
func Serve(t testing.TB, dir, settings string, env ...string) *Server {
	t.Helper()
	if settings != "" {
		if err := os.WriteFile(filepath.Join(dir, "tollgate.yaml"), []byte(settings), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	cmd := Command(t, dir, Path(t), "serve")
	cmd.Env = append(cmd.Env, "TOLLGATE_LISTEN=127.0.0.1:0")
	cmd.Env = append(cmd.Env, env...)
	process := Start(t, cmd)
	url := process.Await(`listening on (\S+)\n`)

	// There is no such file if the server has not generated a key.
	adminKey, _ := keyring.ReadFile(filepath.Join(dir, "data", keyring.AdminKeyFile))
	return &Server{Process: process, URL: url, AdminKey: adminKey}
}

// Run runs a tollgate command beside the server, and returns what it printed. It must succeed.
func (s *Server) Run(args ...string) string {
	s.t.Helper()
	output, err := Command(s.t, s.Dir, s.Path, args...).CombinedOutput()
	if err != nil {
		s.t.Fatalf("tollgate %s: %v\n%s", strings.Join(args, " "), err, output)
	}
	return string(output)
}

// Token issues a token for the default workspace.
func (s *Server) Token() string {
	s.t.Helper()
	printed := s.Run("workspace", "token", "create", "default", "--name", "test")
	return regexp.MustCompile(`mwt_[\w-]+`).FindString(printed)
}
