//go:build linux

package e2e

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

// shell runs commands of the real binary, in a home of its own.
type shell struct {
	t   *testing.T
	dir string
	env []string
}

func newShell(t *testing.T, env ...string) shell { return shell{t: t, dir: t.TempDir(), env: env} }

// try runs a command, and leaves the judging to the test.
func (s shell) try(stdin string, args ...string) (output string, err error) {
	cmd := binary.Command(s.t, s.dir, binary.Path(s.t), args...)
	cmd.Env = append(cmd.Env, s.env...)
	cmd.Stdin = strings.NewReader(stdin)
	printed, err := cmd.CombinedOutput()
	return string(printed), err
}

// run takes arguments with spaces between them, and ~ for a space inside one. The command must succeed, and its output
// must match the pattern. It returns the match's last group.
func (s shell) run(line, pattern string) string {
	s.t.Helper()
	output, err := s.try("", arguments(line)...)
	if err != nil {
		s.t.Fatalf("tollgate %s: %v, want success; it printed:\n%s", line, err, output)
	}
	return s.find(line, pattern, output)
}

// fail is run for a command that must fail.
func (s shell) fail(line, pattern string) {
	s.t.Helper()
	output, err := s.try("", arguments(line)...)
	if err == nil {
		s.t.Fatalf("tollgate %s succeeded, want a failure; it printed:\n%s", line, output)
	}
	s.find(line, pattern, output)
}

func (s shell) find(line, pattern, output string) string {
	s.t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(output)
	if match == nil {
		s.t.Fatalf("tollgate %s: want %s in:\n%s", line, pattern, output)
	}
	return match[len(match)-1]
}

func arguments(line string) []string {
	args := strings.Fields(line)
	for i := range args {
		args[i] = strings.ReplaceAll(args[i], "~", " ")
	}
	return args
}

// running is the real binary as a server, with these tests' admin key.
type running struct {
	*binary.Server
	t *testing.T
}

// runBinary serves from dir until the test ends. settings, unless empty, become its tollgate.yaml.
func runBinary(t *testing.T, dir, settings string, env ...string) running {
	t.Helper()
	usual := []string{
		"TOLLGATE_ADMIN_KEY=" + adminKey,
		"TOLLGATE_LIMITS_REQUESTS_PER_MINUTE=1000000000",
		"TOLLGATE_LIMITS_LIST_TIMEOUT=1m", // On a busy machine, a sound server can take longer than the default.
	}
	server := binary.Serve(t, dir, settings, slices.Concat(env, usual)...)
	return running{Server: server, t: t}
}

// servingURL returns settings in which the default workspace has one server, "up".
func servingURL(url string) string {
	return fmt.Sprintf("workspaces: {default: {servers: {up: {url: %q}}}}\n", url)
}

// admin calls the management API with the admin key.
func (r running) admin(method, path, body string) *response {
	r.t.Helper()
	return send(r.t, method, r.URL+path, body, "X-API-Key", adminKey)
}

// agent returns a client with a new token of the default workspace.
func (r running) agent() *client {
	r.t.Helper()
	issued := r.admin("POST", defaultWorkspace+"/tokens", `{"name":"agent"}`).expect(http.StatusCreated)
	return &client{t: r.t, url: r.URL + "/mcp", bearer: issued.text("token")}
}

// metric takes a name with its labels, and without "tollgate_".
func (r running) metric(name string) float64 {
	r.t.Helper()
	metrics := r.admin("GET", "/metrics", "").expect(http.StatusOK).body()
	line := regexp.MustCompile(`(?m)^tollgate_` + regexp.QuoteMeta(name) + ` (\S+)$`)
	match := line.FindStringSubmatch(metrics)
	if match == nil {
		r.t.Fatalf("want the metric %s in:\n%s", name, metrics)
	}
	return must(strconv.ParseFloat(match[1], 64))
}

// leaksNothing waits until the process is about as idle as one that has just started.
// A connection may keep a goroutine or two.
func (r running) leaksNothing() {
	r.t.Helper()
	eventually(r.t, "its goroutines have ended", func() bool {
		connections.closeIdleTo(r.URL)
		return r.metric("http_requests_in_flight") == 1 && r.metric("goroutines") < 40
	})
}

// stop checks that the server shuts down in good order.
func (r running) stop() {
	r.t.Helper()
	r.Signal(syscall.SIGTERM)
	equal(r.t, r.Wait(), nil)
}
