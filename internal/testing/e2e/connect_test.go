//go:build linux

package e2e

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/tidwall/gjson"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/cli/logincache"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

// withBrowser makes the test binary the shell's browser.
func withBrowser(email string) []string {
	return []string{"BROWSER=" + child("").Command, childRole + "=browser:" + email, "GORACE=atexit_sleep_ms=0"}
}

func TestBridgeCarriesEverythingForOldAndModernClients(t *testing.T) {
	t.Parallel()
	for _, revision := range []string{"2024-11-05", "2025-11-25", modern} {
		w := start(t, serving(overHTTP(t, "twin", newSDKServer(), mcp.StreamableHTTPOptions{}), overHTTP(t, "up", newSDKServer(), mcp.StreamableHTTPOptions{})))
		cmd := binary.Command(t, t.TempDir(), binary.Path(t), "connect", w.url+"/mcp")
		cmd.Env = append(cmd.Env, "TOLLGATE_TOKEN= "+w.agent().bearer+"\n")
		session := connectSDK(t, &mcp.CommandTransport{Command: cmd}, revision)
		equal(t, session.InitializeResult().ProtocolVersion, revision)
		checkPrompts(t, session)
		checkResources(t, session)
		checkReports(t, session, revision)
		equal(t, textOf(session.call(t, mcp.CallToolParams{Name: "up__ask_old"})), "Ana file:///project tiny")
		session.call(t, mcp.CallToolParams{Name: "up__grow"})
		receive(t, session.changes)
		equal(t, session.Close(), nil)
	}
}

// pipe is a running bridge, spoken to line by line.
type pipe struct {
	in  io.WriteCloser
	out *bufio.Reader
}

func (s shell) connect(args ...string) pipe {
	cmd := binary.Command(s.t, s.dir, binary.Path(s.t), append([]string{"connect"}, args...)...)
	cmd.Env = append(cmd.Env, s.env...)
	p := pipe{in: must(cmd.StdinPipe()), out: bufio.NewReader(must(cmd.StdoutPipe()))}
	equal(s.t, cmd.Start(), nil)
	s.t.Cleanup(func() {
		_ = p.in.Close()
		equal(s.t, cmd.Wait(), nil)
	})
	return p
}

func (p pipe) ask(line string) gjson.Result {
	must(fmt.Fprint(p.in, line+"\r\n"))
	return gjson.Parse(must(p.out.ReadString('\n')))
}

const (
	hello    = `{"jsonrpc":"2.0","id":0,"method":"initialize","params":{"protocolVersion":"2025-03-26"}}`
	pingLine = `{"jsonrpc":"2.0","id":9007199254740993,"method":"ping"}`
)

func TestBridgeAnswersEveryRequestAndMendsWhatItCan(t *testing.T) {
	// It runs alone, because another test could take a port that it leaves free for a moment.
	up := newMock(t).offer(`{"name":"t","inputSchema":{"type":"object","properties":{"owner":{"type":"string","x-mcp-header":"Owner"}}}}`)
	w := start(t, serving(up.as("up")))
	agent := w.agent()
	p := newShell(t, "TOLLGATE_TOKEN="+agent.bearer).connect(w.url + "/mcp")
	has(t, p.ask(`{"jsonrpc":`), "error.code", "-32700")
	has(t, p.ask(`{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"up__t","arguments":{"owner":"é"},"_meta":{`+agent.speaking(modern, "{}").meta+`}}}`),
		"result.structuredContent.arguments.owner", `"é"`)
	has(t, p.ask(hello), "result.protocolVersion", `"2025-03-26"`)
	has(t, p.ask(`[`+pingLine+`,{"jsonrpc":"2.0","id":2,"method":"ping"}]`), "#.id", "[9007199254740993,2]")

	w.stop()
	has(t, p.ask(pingLine), "id", "9007199254740993", "error.code", "-32603")
	w.settings.Listen = strings.TrimPrefix(w.url, "http://")
	w.settings.MasterKey = strings.Repeat("A", 43) + "="
	w.run()
	has(t, p.ask(pingLine), "result", "{}")
	agent.revoke()
	has(t, p.ask(pingLine), "id", "9007199254740993", "error.message", `"The token was revoked"`)
}

func TestBridgeSignsInOnceAndKeepsTheSignInPrivate(t *testing.T) {
	t.Parallel()
	w := start(t)
	sh := newShell(t, withBrowser("ana@example.com")...)
	p := sh.connect(w.url + "/mcp")
	contains(t, p.ask(hello).Get("error.message").String(), "ana@example.com has no license")
	w.grant("ana@example.com")
	has(t, p.ask(pingLine), "result", "{}")
	files := must(filepath.Glob(filepath.Join(sh.dir, "config", "tollgate", "*.json")))
	equal(t, must(os.Stat(files[0])).Mode().Perm(), 0o600)

	w.clock.Advance(2 * time.Hour)
	sh.env = withBrowser("nobody@example.com")
	has(t, sh.connect(w.url+"/mcp").ask(pingLine), "result", "{}")
	has(t, p.ask(pingLine), "result", "{}")
}

func TestBridgeAndLoginUseAClientThatWasRegisteredBeforehand(t *testing.T) {
	// It runs alone, because another test could take a port that it leaves free for a moment.
	w := start(t)
	callback := freeAddress(t)
	w.grant("ana@example.com")
	_, issuer, err := oauthclient.Discover(bounded(t), web, w.url+"/mcp")
	equal(t, err, nil)
	app := must(oauthclient.Register(bounded(t), web, issuer, oauthclient.App{RedirectURI: "http://" + callback + "/callback"}))
	flags := " --client-id " + app.ID + " --callback-port " + strings.TrimPrefix(callback, "127.0.0.1:")

	sh := newShell(t, withBrowser("ana@example.com")...)
	has(t, sh.connect(strings.Fields(w.url+"/mcp"+flags)...).ask(hello), "result.protocolVersion", `"2025-03-26"`)
	sh.run("login "+w.url+flags, "You are ana@example.com")
	for _, resource := range []string{w.url + "/mcp", w.url + "/api"} {
		keeper := logincache.Keeper{Resource: resource, Dir: filepath.Join(sh.dir, "config", "tollgate")}
		has(t, gjson.ParseBytes(must(os.ReadFile(keeper.Path()))), "app.id", `"`+app.ID+`"`, "app.redirect_uri", `"`+app.RedirectURI+`"`)
	}
}

func TestParallelRefreshesSpendOneRefreshToken(t *testing.T) {
	t.Parallel()
	w := start(t)
	dir := t.TempDir()
	signIns := 0
	keeper := func() *logincache.Keeper {
		return &logincache.Keeper{Resource: w.url + "/mcp", Dir: dir, HTTP: web, Now: w.clock.Now, Browser: oauthclient.LoginOptions{Open: func(page string) error {
			signIns++
			return signInAs("ana@example.com", page)
		}}}
	}
	equal(t, os.WriteFile(keeper().Path(), []byte("damaged"), 0o600), nil)
	first := must(keeper().Token(bounded(t), ""))
	tokens := make([]string, 6)
	concurrently(t, len(tokens), func(i int) { tokens[i], _ = keeper().Token(bounded(t), first) })
	for _, token := range tokens {
		differs(t, token, first)
		differs(t, token, "")
		equal(t, token, tokens[0])
	}
	w.clock.Advance(2 * time.Hour)
	differs(t, must(keeper().Token(bounded(t), "")), tokens[0])
	equal(t, signIns, 1)
}

func TestLoginServesLaterCommandsUntilLogout(t *testing.T) {
	t.Parallel()
	w := start(t, func(c *config.Config) { c.OAuth.Admins = []string{"ops@example.com"} })
	sh := newShell(t, withBrowser("ops@example.com")...)
	sh.run("login "+w.url, `You are ops@example.com \(admin\)`)
	sh.run("workspace list", "default")
	sh.run("logout", "Signed out of "+w.url)
	sh.fail("workspace list", "tollgate login")
}
