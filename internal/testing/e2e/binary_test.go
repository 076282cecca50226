//go:build linux

package e2e

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

func TestDemoWalksThroughTheMainJob(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	sh.env = []string{"TMPDIR=" + sh.dir}
	sh.run("demo --once --listen 127.0.0.1:0", `(?s)401 Unauthorized.*resource_metadata=.*your code to sign in to Orbit.*has a JWT.*Asia/Tokyo.*`+
		`After 23 more calls: .* used up.*/pricing.*201 Created.*Pro. It lasts through.*Lisbon.*mwt_.*Ship on Friday.*is revoked.*401 Unauthorized`)
	equal(t, len(must(os.ReadDir(sh.dir))), 0)
	sh.fail("demo --listen 0.0.0.0:0", "loopback")

	demo := binary.Start(t, binary.Command(t, sh.dir, binary.Path(t), "demo", "--listen", "127.0.0.1:0"))
	pasted := gjson.Parse(demo.Await(`(?s)(\{\s+"mcpServers".*\n    \})\n`)).Get("mcpServers.default")
	agent := &client{t: t, url: pasted.Get("url").String(), bearer: strings.TrimPrefix(pasted.Get("headers.Authorization").String(), "Bearer ")}
	contains(t, agent.tools(), "clock__now")
	demo.Signal(syscall.SIGINT)
	equal(t, demo.Wait(), nil)
}

func TestServeWithNoSettingsSaysWhatToDoNextAndThatWorks(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	sh.fail("workspace list", "no credential")
	server := binary.Serve(t, sh.dir, "")
	server.Await(`(?s)MCP URL +` + server.URL + `/mcp.*Admin key +data/admin.key.*workspace token create default --name`)
	lacks(t, server.Output(), server.AdminKey)
	for _, file := range must(filepath.Glob(filepath.Join(sh.dir, "data", "*"))) {
		equal(t, must(os.Stat(file)).Mode().Perm(), 0o600)
	}
	agent := &client{t: t, url: server.URL + "/mcp", bearer: sh.run("workspace token create default --name My~agent --expires-in 30d", `(?s)(mwt_[\w-]+).*mcpServers`)}
	agent.ping().expect(200)
	sh.run("workspace token list default", `My agent +active`)
	sh.run("license grant Ana@example.com", "ana@example.com")
	sh.run("workspace token revoke default my~agent", "Revoked")
	agent.ping().expect(401)
	send(t, "GET", server.URL+"/.well-known/oauth-authorization-server", "").expect(404)
	sh.fail("serve --listen 127.0.0.1:0", "in use by another Tollgate")
	sh.fail("workspace token create default --name a --expires-in soon", "86400")
	elsewhere := sh
	elsewhere.env = []string{"TOLLGATE_URL=" + newMock(t).url}
	elsewhere.fail("workspace list", "no credential")
	sh.fail("workspace tokn", "unknown command")
	server.Signal(syscall.SIGTERM)
	equal(t, server.Wait(), nil)
	sh.fail("workspace list", "tollgate serve")
}

func TestMistakeInTheSettingsStopsTheStartAndNamesItsLine(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	equal(t, os.WriteFile(filepath.Join(sh.dir, "tollgate.yaml"), []byte("\ufeffoauth:\r\n  isuer: https://a.example\r\n"), 0o600), nil)
	sh.fail("serve", `tollgate.yaml:2: unknown key "oauth.isuer"; did you mean "issuer"\?`)
}

func TestImportedServersAreServed(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	up := newMock(t, "t")
	file := fmt.Sprintf(`{"mcpServers": {
		"My Tools": {"url": %q, "headers": {"Authorization": "Bearer s3cret"}},
		"port": {"url": "http://localhost:99999"},
		"env": {"command": "true", "env": {"A=B": "1"}}}}`, up.url)
	var notes strings.Builder
	cmd := binary.Command(t, sh.dir, binary.Path(t), "import", "-")
	cmd.Stdin = strings.NewReader(file)
	cmd.Stderr = &notes
	settings := string(must(cmd.Output()))
	matches(t, notes.String(), `MY_TOOLS_AUTHORIZATION.*renamed to my-tools.*port: not converted.*env: not converted`)
	lacks(t, settings+notes.String(), "s3cret")

	agent := runBinary(t, sh.dir, settings, "MY_TOOLS_AUTHORIZATION=s3cret").agent()
	equal(t, agent.tools(), "my-tools__t")
	agent.call("my-tools__t").expect(200)
	equal(t, secretsSent(up), "map[Authorization:[Bearer s3cret]]")
}

func TestSignalsReloadTheServersAndLetCallsFinish(t *testing.T) {
	t.Parallel()
	finish := make(chan struct{})
	up := newMock(t, "slow").on("tools/call", workingUntil(finish))
	settings := func(slug string) string {
		return fmt.Sprintf("workspaces: {default: {servers: {%s: {url: %q}}}}", slug, up.url)
	}
	server := binary.Serve(t, t.TempDir(), settings("old"))
	agent := &client{t: t, url: server.URL + "/mcp", bearer: server.Token()}
	for _, step := range [][3]string{{"workspaces: [", "not reloaded", "old__slow"}, {settings("new"), "reloaded the declared", "new__slow"}} {
		equal(t, os.WriteFile(filepath.Join(server.Dir, "tollgate.yaml"), []byte(step[0]), 0o600), nil)
		server.Signal(syscall.SIGHUP)
		server.Await(step[1])
		equal(t, agent.tools(), step[2])
	}
	stream := agent.listen()
	call := agent.call("new__slow", withProgress)
	server.Signal(syscall.SIGTERM)
	equal(t, stream.body(), "")
	close(finish)
	equal(t, call.said(), "done")
	equal(t, server.Wait(), nil)
}

func TestKilledGatewayTakesItsChildrenAlong(t *testing.T) {
	t.Parallel()
	server := binary.Serve(t, t.TempDir(), fmt.Sprintf("workspaces: {default: {servers: {up: {command: %q, env: {%s: stubborn}}}}}", child("").Command, childRole))
	pid := (&client{t: t, url: server.URL + "/mcp", bearer: server.Token()}).call("up__pid").said()
	server.Signal(syscall.SIGKILL)
	eventually(t, "the child is gone", func() bool { return !alive(pid) })
}

func TestTeamIsRunFromTheCommandLine(t *testing.T) {
	t.Parallel()
	w := start(t, allowLoopback)
	up := newMock(t, "t")
	admin := newShell(t, "TOLLGATE_URL="+w.url+"/", "TOLLGATE_API_KEY="+adminKey)
	person := func(email string) shell {
		admin.run("license grant "+email, email)
		return newShell(t, "TOLLGATE_URL="+w.url, "TOLLGATE_API_KEY="+admin.run("key create --name first --email "+email, `ak_[\w-]+`))
	}
	ana, bo := person("ana@example.com"), person("bo@example.com")
	ana.run("whoami", "ana@example.com.*@ana")
	ana.run("workspace create Road~Crew", "/ws/road-crew")
	ana.run("workspace update road~crew --description \x1b[31mRed", "Updated")
	ana.run("workspace show road-crew", `Description +\[31mRed`)
	ana.run("registry add Git~Hub "+up.url+" --draft --tags code", "@ana/git-hub is draft")
	ana.run("registry publish git-hub --visibility team", "published and team")
	ana.run("registry update Git~Hub --auth-type bearer --auth-secret TOKEN", "published")
	ana.run("registry search code", `@ana/git-hub +Git Hub`)
	ana.run("workspace server add road-crew @ana/git-hub --secrets TOKEN --prefix gh", "gh__")
	if output, err := ana.try("s3cret\r\n", "workspace", "secret", "set", "road-crew", "token"); err != nil || output != "Saved TOKEN\n" {
		t.Fatalf("got %q and the error %v, want Saved TOKEN", output, err)
	}
	ana.run("workspace secret list road-crew", "TOKEN")
	ana.run("workspace server test road-crew Git~Hub", "tools: t")
	ana.run("registry show git-hub", `Tools +t`)
	ana.run("workspace tools road-crew", "gh__t")

	code := ana.run("workspace member invite road-crew bo@example.com", `tollgate accept (\S+)`)
	agent := w.client("/ws/road-crew", bo.run("accept "+code, `mwt_[\w-]+`))
	agent.call("gh__t").expect(200)
	equal(t, secretsSent(up), "map[Authorization:[Bearer s3cret]]")
	bo.fail("workspace secret list road-crew", "owner or admin")
	ana.run("workspace member role road-crew bo@example.com admin", "now admin")
	bo.run("workspace member list road-crew", `bo@example.com +admin +active`)
	bo.run("workspace analytics road-crew", `bo@example.com +1 +0`)
	bo.run("workspace calls road-crew --limit 1", `(?s)gh__t.*--offset 1`)
	equal(t, gjson.Get(ana.run("usage --json", `(?s).*`), "calls").Int(), 1)

	bot := newShell(t, "TOLLGATE_URL="+w.url, "TOLLGATE_TOKEN="+ana.run("agent register Road~Crew", `mwt_[\w-]+`))
	bot.run("agent retire road-crew "+bot.run("agent mint road-crew", `Id +(\S+)`), "Revoked")
	bot.run("agent tokens road-crew", agent.bearer[:8])
	for range 2 {
		ana.run("workspace token create road-crew --name twin --expires-in 86400", "Expires")
	}
	ana.fail("workspace token revoke road-crew twin", "2 tokens are named")
	ana.run("__complete workspace token list r", "road-crew\tRoad Crew")
	ana.run("completion bash", "bash completion")

	ana.run("workspace server update road-crew gh --secrets= --order 2", "Updated")
	ana.run("workspace server disable road-crew gh", "Disabled")
	ana.run("workspace server list road-crew", `gh +@ana/git-hub +\S+ +disabled +1 *\n`)
	up.on("*", func(x *turn) { x.WriteHeader(http.StatusBadGateway) })
	ana.fail("workspace server test road-crew gh", "HTTP 502")
	ana.run("audit --workspace Road~Crew", `ana@example.com +link.update`)
	ana.fail("workspace server approve road-crew gh", "--revision")
	ana.fail("workspace server approve road-crew gh --revision 00", "changed again")
	revision := gjson.Get(ana.run("workspace server list road-crew --json", `(?s).*`), "servers.0.revision").String()
	for _, line := range []string{
		"workspace server approve road-crew gh --revision " + revision, "workspace server remove road-crew @ana/git-hub", "workspace secret delete road-crew TOKEN",
		"workspace member remove road-crew bo@example.com", "registry delete git-hub", "workspace delete Road~Crew", "key list", "key delete first",
	} {
		ana.run(line, `\w`)
	}
	ana.fail("workspace list", "not known")
	admin.run("workspace list", `(?s)^SLUG[^\n]*\ndefault[^\n]*\n$`)
}

func TestVersionNamesTheCommit(t *testing.T) {
	t.Parallel()
	commit := "unknown"
	if head, err := exec.CommandContext(bounded(t), "git", "rev-parse", "HEAD").Output(); err == nil {
		commit = strings.TrimSpace(string(head))
	}
	built := filepath.Join(t.TempDir(), "tollgate")
	building, cancel := context.WithTimeout(t.Context(), binary.LongestBuild)
	defer cancel()
	if output, err := exec.CommandContext(building, "make", "-C", "../../..", "build", "OUT="+built).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	matches(t, string(must(exec.CommandContext(bounded(t), built, "version").Output())), `^tollgate \S+\ncommit `+commit)
}
