package interop_test

import (
	"fmt"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

func TestMain(m *testing.M) {
	defer binary.Remove()
	m.Run()
}

// serve starts Tollgate in front of one server, whose settings are a YAML mapping. more holds other top-level settings.
func serve(t *testing.T, server, more string) *binary.Server {
	t.Helper()
	return binary.Serve(t, t.TempDir(), fmt.Sprintf(`
limits: {requests_per_minute: 100000}
workspaces:
  default:
    servers:
      everything: %s
%s`, server, more))
}
