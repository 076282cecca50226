//go:build conformance

package interop_test

import (
	"context"
	"encoding/json"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tollgate-mcp/tollgate/internal/testing/interop"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
)

// scored is how many scenarios each revision requires, so that a suite that ran fewer cannot pass.
var scored = map[string]int{modern: 37, legacy: 30}

func TestConformance(t *testing.T) {
	for _, revision := range []string{modern, legacy} {
		for _, f := range []fixture{{revision: modern}, {revision: legacy}, {revision: modern, stdio: true}, {revision: legacy, stdio: true}} {
			t.Run("client-"+revision+"/server-"+f.String(), func(t *testing.T) {
				results := runSuite(t, revision, withBearer(t, serve(t, f.settings(t), "")))
				if len(results) != scored[revision] {
					t.Errorf("%d scenarios were scored, want %d", len(results), scored[revision])
				}
				var excused map[string]string
				if f.revision != revision {
					excused = exceptions(t, revision)
				}
				judge(t, results, excused)
			})
		}
	}
}

// judge wants every scenario to pass but the excused ones, which must each fail in the named check and no other.
func judge(t *testing.T, results map[string][]check, excused map[string]string) {
	t.Helper()
	for scenario, id := range excused {
		if !hasFault(results[scenario], id) {
			t.Errorf("docs/conformance.md lists %s, but its check %s does not fail", scenario, id)
		}
	}
	passed := 0
	for scenario, checks := range results {
		found := faults(checks)
		if len(found) == 0 {
			passed++
		}
		for _, fault := range found {
			if id, listed := excused[scenario]; !listed || fault.ID != id {
				t.Errorf("%s: %s %s: %s", scenario, fault.Status, fault.ID, fault.ErrorMessage)
			}
		}
	}
	t.Logf("%d of %d", passed, len(results))
}

func hasFault(checks []check, id string) bool {
	return len(checks) > 0 && slices.ContainsFunc(faults(checks), func(c check) bool { return c.ID == id })
}

// exceptions reads the scenarios that a client's revision cannot pass in a crossed pairing, each with its check.
// The page is the only list, so it cannot drift from the test.
func exceptions(t *testing.T, revision string) map[string]string {
	t.Helper()
	page, err := os.ReadFile(interop.Path("../../../docs/conformance.md"))
	if err != nil {
		t.Fatal(err)
	}
	row, checks := regexp.MustCompile(`(?m)^\| `+revision+" \\| `(.+?)` \\| `(.+?)` \\| \\S"), map[string]string{}
	for _, cells := range row.FindAllStringSubmatch(string(page), -1) {
		checks[cells[1]] = cells[2]
	}
	return checks
}

func TestConformanceFixtureAloneCannotAskWhenStateless(t *testing.T) {
	results := runSuite(t, legacy, fixture{revision: modern}.listen(t))
	for scenario, id := range exceptions(t, legacy) {
		if !hasFault(results[scenario], id) {
			t.Errorf("without Tollgate, %s of %s does not fail, so the fixture is not to blame", id, scenario)
		}
	}
}

func TestConformanceFixtureAloneAsksOnlyOnceWhenStateful(t *testing.T) {
	var asked atomic.Int32
	client := mcp.NewClient(&mcp.Implementation{Name: "direct"}, &mcp.ClientOptions{
		MultiRoundTrip: &mcp.MultiRoundTripOptions{Disabled: true},
		ElicitationHandler: func(context.Context, *mcp.ElicitRequest) (*mcp.ElicitResult, error) {
			asked.Add(1)
			return &mcp.ElicitResult{Action: "accept", Content: map[string]any{"name": "Ana", "color": "red"}}, nil
		},
	})
	transport := &mcp.StreamableClientTransport{Endpoint: fixture{revision: legacy}.listen(t)}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	session, err := client.Connect(ctx, transport, &mcp.ClientSessionOptions{ProtocolVersion: legacy})
	if err != nil {
		t.Fatal(err)
	}
	defer session.Close()
	result, err := session.CallTool(ctx, &mcp.CallToolParams{Name: "test_input_required_result_multi_round"})
	if err != nil || result.NeedsInput() || asked.Load() != 1 {
		t.Errorf("got %+v, %v after %d questions; want a final result after one", result, err, asked.Load())
	}
}

func TestConformanceOfTheBuiltinIssuer(t *testing.T) {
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
