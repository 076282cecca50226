package interop_test

import (
	"encoding/json"
	"net"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/interop"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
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

func TestSuitesAuthorizationServerScenariosPass(t *testing.T) {
	interop.NodePath(t)
	server, key := serveBuiltin(t)
	probe := httptest.NewServer(nil)
	_, port, _ := net.SplitHostPort(probe.Listener.Addr().String())
	probe.Close()

	cmd := interop.Node(t, interop.Path(suiteDir+"dist/index.js"), "authorization",
		"--url", server.URL, "--client-id", "suite", "--port", port, "--output-dir", ".")
	suite := binary.Start(t, cmd)
	browser := signin.NewBrowser(t, &http.Transport{DisableKeepAlives: true})
	browser.Open(suite.Await(`(http\S+/oauth/authorize\?\S+)\n`)).WithKey(key).Press("Allow")
	browser.Open(browser.Callback.String())
	if err := suite.Wait(); err != nil {
		t.Fatalf("%v: %s", err, suite.Output())
	}

	for _, scenario := range []string{"authorization-server-metadata-endpoint", "authorization-code-grant"} {
		files, _ := filepath.Glob(filepath.Join(cmd.Dir, "*"+scenario+"*", "checks.json")) // The pattern is well formed.
		if len(files) != 1 {
			t.Fatalf("%s has %d results; the suite printed:\n%s", scenario, len(files), suite.Output())
		}
		if found := faults(decodeFile[[]check](t, files[0], json.Unmarshal)); len(found) > 0 {
			t.Errorf("%s: %+v", scenario, found)
		}
	}
}
