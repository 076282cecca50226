package cli

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/editor"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
)

// selling returns a whole command line for a server on loopback, and moves to an empty folder.
func selling(t *testing.T, handler http.Handler) string {
	inEmptyFolder(t, pipenet.New(t))
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return "init --name Orbit --admin ops@example.com --sell " + server.URL
}

func wantFiles(t *testing.T, want ...string) {
	t.Helper()
	if got, err := filepath.Glob("*"); !slices.Equal(got, want) {
		t.Errorf("the folder has %v, with the error %v; want %v", got, err, want)
	}
}

func contents(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestInitListsTheToolsAndPutsSignInFirstAmongTheSteps(t *testing.T) {
	wantOutput(t, selling(t, install.Echoing("export", "search")),
		`(?s)^The server has 2 tools:\n  export\n  search\n.*\n  1\. Switch on mail or a provider.*8080/login.*data/admin.key`+
			`.*8080/mcp.*8080/pricing.*docs/hosting.md.*/billing/stripe.* doctor\n.*docs/selling.md`)
	wantFiles(t, "tollgate.schema.json", "tollgate.yaml")

	printed, err := run(t, "schema")
	if err != nil || printed != config.Schema || contents(t, "tollgate.schema.json") != printed {
		t.Errorf("want the schema printed, and beside the settings; got the error %v", err)
	}
	if !strings.HasPrefix(contents(t, "tollgate.yaml"), "# yaml-language-server: $schema=./tollgate.schema.json\n") {
		t.Error("the first line of the settings does not name the schema")
	}
}

func TestInitsStepsFollowItsFlags(t *testing.T) {
	var tools []string
	for n := range 15 {
		tools = append(tools, "t"+strconv.Itoa(n))
	}
	t.Setenv("UP_KEY", "k1")
	wantOutput(t, selling(t, install.Echoing(tools...))+
		" --public-url https://orbit.example --config shop.yaml --header A:${UP_KEY} --header B:k2",
		`(?s)and 3 more\n.*Tollgate: UP_KEY\n! The value of B is in the file.*serve --config "shop.yaml"`+
			`.*https://orbit.example/mcp.*https://orbit.example/billing/stripe`)
	wantFiles(t, "shop.yaml", "tollgate.schema.json")
}

func TestInitThatFailsWritesNothing(t *testing.T) {
	sell := selling(t, http.NotFoundHandler())
	const team = "init --team --admin ops@example.com"
	for line, want := range map[string]string{
		"init":                          "needs --sell URL or --team, --admin EMAIL",
		"init --sell http://up.test":    "needs --name NAME, --admin EMAIL",
		"init --team":                   "needs --admin EMAIL.",
		"init http://up.test":           "usage: tollgate init",
		sell:                            "HTTP 404",
		sell + " --team":                "keep one kind",
		sell + " --import a.json":       "keep one kind",
		sell + " --admin ops":           `--admin: email "ops" is not an address`,
		sell + " --name=":               "--name: the name must not be empty",
		sell + " --header Key":          "--header: write it as",
		sell + " --public-url a.test":   "--public-url: it must be",
		team + " --config no/team.yaml": "there is no folder no",
		team + " --import a.json":       "open a.json",
		team + " --import -":            "stdin: the file is empty",
	} {
		wantError(t, line, want)
	}
	wantFiles(t)
}

func TestInitLeavesSettingsThatExist(t *testing.T) {
	sell := selling(t, install.Echoing("t"))
	writeFile(t, "tollgate.yaml", "mine")
	before := contents(t, "tollgate.yaml")
	wantError(t, sell, "tollgate.yaml exists already")
	wantError(t, "init --team --admin ops@example.com", "tollgate.yaml exists already")
	if after := contents(t, "tollgate.yaml"); after != before {
		t.Errorf("the file holds %q, want %q", after, before)
	}
	wantFiles(t, "tollgate.yaml")
}

func TestInitImportsATeamsServersWithoutTheirSecrets(t *testing.T) {
	inEmptyFolder(t, pipenet.New(t))
	const team = "init --team --admin ops@example.com --import "
	writeFile(t, "off.json", `{"mcpServers": {"a": {"command": "a", "disabled": true}}}`)
	wantError(t, team+"off.json", "no entry could be converted")

	writeFile(t, "mcp.json", `{"mcpServers": {"search": {"url": "https://s.test", "headers": {"X-Key": "abc123secret"}}}}`)
	wantOutput(t, team+"mcp.json", `Set these variables before you start Tollgate:\n  SEARCH_X_KEY: `)
	text := contents(t, "tollgate.yaml")
	if err := editor.New(t, config.Schema).Check(text); err != nil || strings.Contains(text, "abc123secret") {
		t.Errorf("want valid settings with no secret; got the error %v, and:\n%s", err, text)
	}
	t.Setenv("SEARCH_X_KEY", "from the environment")
	settings, err := config.Load("", os.LookupEnv)
	if err != nil {
		t.Fatal(err)
	}
	if got := settings.Workspaces["team"].Servers[0].Headers["X-Key"]; got != "from the environment" {
		t.Errorf("the header is %q, want the variable's text", got)
	}
}
