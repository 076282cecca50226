package interop_test

import (
	"fmt"
	"regexp"
	"slices"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/interop"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

const (
	email      = "ana@example.com"
	everything = "node_modules/@modelcontextprotocol/server-everything/dist/index.js"
)

func TestTypeScriptClientsSignInRefreshAndUseAStdioServer(t *testing.T) {
	for name, client := range map[string]tourist{
		"1.x over Streamable HTTP": {"client1.mjs", "/mcp"},
		"1.x over HTTP+SSE":        {"client1.mjs", "/mcp/sse"},
		"2.x in 2026-07-28":        {"client2.mjs", "/mcp"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			issuer := interop.StartIssuer(t, "--first-token-seconds", "1")
			server := fmt.Sprintf("{command: %q, args: [%q, stdio], list_timeout: 1m}", interop.NodePath(t), interop.Path(everything))
			client.tour(t, issuer, server, "--outlive-token")
			wantGrants(t, issuer, "authorization_code", "refresh_token")
		})
	}
}

func TestTypeScriptServerWorksOverBothHTTPTransports(t *testing.T) {
	for _, row := range []struct {
		mode, path string
		client     tourist
	}{
		{"streamableHttp", "/mcp", tourist{"client1.mjs", "/mcp"}},
		{"sse", "/sse", tourist{"client2.mjs", "/mcp"}},
	} {
		t.Run(row.mode, func(t *testing.T) {
			t.Parallel()
			upstream := binary.Start(t, interop.Node(t, "--import", interop.Path("loopback.mjs"), interop.Path(everything), row.mode))
			issuer := interop.StartIssuer(t)
			url := upstream.Await(`bound to (http://127\.0\.0\.1:\d+)\n`) + row.path
			row.client.tour(t, issuer, fmt.Sprintf("{url: %q, list_timeout: 1m}", url))
			wantGrants(t, issuer, "authorization_code")
		})
	}
}

// tourist is a client's script, and the path on Tollgate that it is given.
type tourist struct{ script, path string }

// tour has the client sign in as a licensed person, and use every feature of the server.
func (c tourist) tour(t *testing.T, issuer *interop.Issuer, server string, flags ...string) {
	t.Helper()
	tollgate := serve(t, server, fmt.Sprintf("oauth: {issuer: %q}", issuer.URL))
	tollgate.Run("license", "grant", email)
	args := append([]string{interop.Path(c.script), tollgate.URL + c.path, email}, flags...)
	if output, err := interop.Node(t, args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", c.script, err, output)
	}
}

// wantGrants checks the issuer's own record of the tokens that it gave.
func wantGrants(t *testing.T, issuer *interop.Issuer, want ...string) {
	t.Helper()
	var got []string
	for _, match := range regexp.MustCompile(`granted (\w+)`).FindAllStringSubmatch(issuer.Output(), -1) {
		got = append(got, match[1])
	}
	if !slices.Equal(got, want) {
		t.Errorf("the issuer granted %q, want %q", got, want)
	}
}
