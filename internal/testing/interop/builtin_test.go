package interop_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/interop"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

// serveBuiltin starts Tollgate as its own issuer, and returns the API key of a person who has a license.
func serveBuiltin(t *testing.T) (_ *binary.Server, key string) {
	t.Helper()
	server := binary.Serve(t, t.TempDir(), `
oauth: {issuer: builtin}
sign_in:
  clients:
    suite: {redirect_uris: ["http://127.0.0.1/callback"]}
`)
	server.Run("license", "grant", "ana@example.com")
	return server, regexp.MustCompile(`ak_[\w-]+`).FindString(server.Run("key", "create", "--email", "ana@example.com"))
}

func TestStrictClientTakesTheBuiltinIssuer(t *testing.T) {
	t.Parallel()
	interop.NodePath(t)
	server, key := serveBuiltin(t)
	output, err := interop.Node(t, interop.Path("strict.mjs"), server.URL, key).CombinedOutput()
	if err != nil || strings.Count(string(output), "passed") != 3 {
		t.Errorf("%v: %s", err, output)
	}
}
