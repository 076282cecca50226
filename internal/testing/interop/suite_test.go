//go:build conformance

package interop_test

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/goccy/go-yaml"

	"github.com/tollgate-mcp/tollgate/internal/testing/interop"
)

const suiteDir = "node_modules/@modelcontextprotocol/conformance/"

// check is one finding of a scenario.
type check struct{ ID, Status, ErrorMessage string }

// runSuite runs a revision's requirements against an endpoint, and returns the checks of each scored scenario.
func runSuite(t *testing.T, revision, url string) map[string][]check {
	t.Helper()
	cmd := interop.Node(t, interop.Path(suiteDir+"dist/index.js"), "server", "--url", url, "--requirements", revision, "--output-dir", ".")
	// The exit status says only that something failed. The files say what.
	output, err := cmd.CombinedOutput()
	if err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	results := map[string][]check{}
	for _, scenario := range scoredScenarios(t, revision) {
		files, _ := filepath.Glob(filepath.Join(cmd.Dir, "server-"+scenario+"-????-??-??T*", "checks.json")) // The pattern is well formed.
		if len(files) != 1 {
			t.Fatalf("%s has %d results; the suite printed:\n%s", scenario, len(files), output)
		}
		results[scenario] = decodeFile[[]check](t, files[0], json.Unmarshal)
	}
	return results
}

func scoredScenarios(t *testing.T, revision string) []string {
	t.Helper()
	type requirements struct{ Server []string }
	return decodeFile[requirements](t, interop.Path(suiteDir+"requirements/"+revision+".yaml"), yaml.Unmarshal).Server
}

func decodeFile[T any](t *testing.T, path string, unmarshal func([]byte, any) error) (value T) {
	t.Helper()
	data, err := os.ReadFile(path)
	if err == nil {
		err = unmarshal(data, &value)
	}
	if err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	return value
}

// faults returns what keeps a scenario from passing. It is stricter than the suite, which lets pass a scenario that
// has warnings or that checked nothing.
func faults(checks []check) []check {
	if !slices.ContainsFunc(checks, func(c check) bool { return c.Status == "SUCCESS" || c.Status == "FAILURE" }) {
		return []check{{ErrorMessage: "nothing was checked"}}
	}
	return slices.DeleteFunc(slices.Clone(checks), func(c check) bool { return c.Status != "FAILURE" && c.Status != "WARNING" })
}
