package openapi

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/interop"
)

// These tests only build requests. None is sent.

func packaged(t testing.TB, path string) string {
	interop.NodePath(t) // The documents are installed with Node, and this skips the test without it.
	return interop.Path("node_modules/" + path)
}

func parseFile(t testing.TB, path string) *API {
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	api, err := Parse(content, Options{Location: "http://127.0.0.1/openapi"})
	if err != nil {
		t.Fatalf("%s %v", path, err)
	}
	return api
}

func wantCheckable(t *testing.T, api *API) {
	t.Helper()
	for _, o := range api.Operations {
		if _, err := o.validator(); err != nil {
			t.Errorf("the schema of %s %v", o.Name, err)
		}
	}
}

const gitHub = "@octokit/openapi/generated/api.github.com.json"

func TestGitHubsOperationsAreServed(t *testing.T) {
	t.Parallel()
	api := parseFile(t, packaged(t, gitHub))
	wantEqual(t, "withheld", strings.Join(api.Withheld, "\n"),
		`"repos_upload-release-asset" (POST /repos/{owner}/{repo}/releases/{release_id}/assets): `+errOwnServer.Error())
	if len(api.Operations) != 1222 {
		t.Fatalf("got %d operations, want 1,222 of 1,223", len(api.Operations))
	}
	wantCheckable(t, api)
	for _, o := range api.Operations {
		if o.Name == "issues_create" {
			r := requestFor(t, o, `{"owner":"a","repo":"b","body":{"title":7,"labels":["bug",{"name":"ui"}],"milestone":null}}`)
			wantEqual(t, "the request", r.Method+" "+r.URL.String(), "POST https://api.github.com/repos/a/b/issues")
			return
		}
	}
	t.Error("there is no issues_create")
}

func TestReadMesExamplesAreServedAlikeInJSONAndYAML(t *testing.T) {
	t.Parallel()
	files, _ := filepath.Glob(packaged(t, "@readme/oas-examples/*/json/*.json"))
	if len(files) < 60 {
		t.Fatalf("found %d examples, want 60", len(files))
	}
	twins := 0
	for _, file := range files {
		api := parseFile(t, file)
		wantCheckable(t, api)
		for _, reason := range api.Withheld {
			if !strings.HasSuffix(reason, errOwnServer.Error()) && !strings.HasPrefix(reason, "TRACE") {
				t.Errorf("%s: %s", filepath.Base(file), reason)
			}
		}
		folder, name := filepath.Split(file)
		twin := filepath.Join(folder, "..", "yaml", strings.TrimSuffix(name, "json")+"yaml")
		if _, err := os.Stat(twin); err == nil {
			twins++
			wantEqual(t, twin, namesOf(parseFile(t, twin)), namesOf(api))
		}
	}
	if twins < 55 {
		t.Errorf("%d examples also came as YAML, want nearly all", twins)
	}
}

func BenchmarkParseGitHub(b *testing.B) {
	path := packaged(b, gitHub)
	b.ReportAllocs()
	for b.Loop() {
		parseFile(b, path)
	}
}
