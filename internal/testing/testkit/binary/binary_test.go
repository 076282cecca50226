package binary_test

import (
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

func TestMain(m *testing.M) {
	defer binary.Remove()
	m.Run()
}

func TestServerRunsUntilTheTestEnds(t *testing.T) {
	var server *binary.Server
	t.Run("serve", func(t *testing.T) {
		server = binary.Serve(t, t.TempDir(), "log: {level: debug}")
		if !strings.HasPrefix(server.AdminKey, "ak_") || server.Token() == "" {
			t.Errorf("want an admin key (ak_) and a token; the key is %q", server.AdminKey)
		}
	})
	if server != nil && (server.ProcessState == nil || !server.ProcessState.Success()) {
		t.Errorf("after the test, the state of process %d is %v, want exit status 0", server.PID(), server.ProcessState)
	}
}
