//go:build linux

package e2e

import (
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

func TestSettingsThatInitWritesServeACustomer(t *testing.T) {
	sh := newShell(t, "SERVER_URL="+newMock(t, "search", "export_report").url)
	page := codeBlock{text: examples("init.md", "sh")[0]}
	page.text = strings.Replace(page.text, "http://127.0.0.1:9000/mcp", `"$SERVER_URL"`, 1)
	printsAsShown(t, "init.md", page.runIn(t, sh.dir, sh.env))

	server := binary.Serve(t, sh.dir, "")
	if welcome := server.Await(`(?s).*Customers see your plans`); strings.Contains(welcome, "license grant") {
		t.Errorf("a shop with a trial is told to grant licenses:\n%s", welcome)
	}
	sh.run("doctor", `ok +server default/orbit: it answers, with 2 tools`)
	sh.run("license grant ana@example.com", "Granted")
	ana := newShell(t, "TOLLGATE_URL="+server.URL, "TOLLGATE_API_KEY="+sh.run("key create --email ana@example.com", `ak_\S+`))
	token := ana.run("workspace token create default --name Mine", `mwt_\S+`)
	equal(t, (&client{t: t, url: server.URL + "/mcp", bearer: token}).tools(), "search export_report")
	ana.run("usage", `(?s)Plan +free.*0 of 100\n`)
}

// typist sits at the terminal of a command.
type typist struct {
	*binary.Process
	keyboard io.Writer
}

// inTerminal runs tollgate in dir, which is also its home, with a terminal of its own as stdin.
func inTerminal(t *testing.T, dir string, args ...string) typist {
	keyboard := must(os.OpenFile("/dev/ptmx", os.O_RDWR|syscall.O_NOCTTY, 0))
	t.Cleanup(func() { _ = keyboard.Close() })
	equal(t, unix.IoctlSetPointerInt(int(keyboard.Fd()), unix.TIOCSPTLCK, 0), nil)
	number := must(unix.IoctlGetInt(int(keyboard.Fd()), unix.TIOCGPTN))
	terminal := must(os.OpenFile("/dev/pts/"+strconv.Itoa(number), os.O_RDWR|syscall.O_NOCTTY, 0))
	defer terminal.Close()

	cmd := binary.Command(t, dir, binary.Path(t), args...)
	cmd.Stdin = terminal
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	return typist{Process: binary.Start(t, cmd), keyboard: keyboard}
}

// answer waits until the output ends in a question that matches, and then types.
func (p typist) answer(question, keys string) {
	p.Await(`(?s)` + question + `[^\n]*: $`)
	must(io.WriteString(p.keyboard, keys))
}

func settingsIn(dir string) config.Config {
	return must(config.Load(filepath.Join(dir, config.DefaultFile), func(string) (string, bool) { return "", false }))
}

func TestInitAsksASellerForWhatNoFlagGave(t *testing.T) {
	dir := t.TempDir()
	p := inTerminal(t, dir, "init", "--admin", "ops@example.com")
	p.answer("What is this Tollgate for", "3\n")
	p.answer("! type 1 or 2.*What is this Tollgate for", "1\n")
	p.answer("server's URL", newMock(t).url+"\n")
	p.answer("! the server speaks MCP, but lists no tools.*server's URL", newMock(t, "search").url+"\n")
	p.answer("has 1 tool:.*product's name", `A: "b" #c ${X}`+"\n")
	equal(t, p.Wait(), nil)
	equal(t, settingsIn(dir).Brand.Name, `A: "b" #c ${X}`)
}

func TestInitOffersATeamTheClientsFilesOfItsHome(t *testing.T) {
	for _, choice := range []string{"1", "~/.claude.json", "'.claude.json'"} {
		dir := t.TempDir()
		codeBlock{saveAs: ".claude.json", text: `{"mcpServers": {"notes": {"command": "notes"}}}`}.saveIn(t, dir)
		p := inTerminal(t, dir, "init", "--team")
		p.answer(`^  1  Claude Code +\S+/\.claude\.json\nImport`, "2\n")
		p.answer("! the list has no number 2.*Import", choice+"\n")
		p.answer("team's name", "\n")
		p.answer("Your email", "Ops@example.com\n")
		equal(t, p.Wait(), nil)
		equal(t, settingsIn(dir).Workspaces["team"].Servers[0].Command, "notes")

		server := binary.Serve(t, dir, "")
		server.Await(`(?s)MCP URL +` + server.URL + `/ws/team\n.*workspace token create team `)
	}
}

func TestInitStopsAtCtrlCOrCtrlDAndWritesNothing(t *testing.T) {
	for _, key := range []string{"\x03", "\x04"} {
		dir := t.TempDir()
		p := inTerminal(t, dir, "init", "--team", "--name", "Crew")
		p.answer("Import", "\n")
		p.answer("Your email", key)
		p.Await("stopped; nothing was written")
		equal(t, p.Wait() != nil, true)
		equal(t, len(must(os.ReadDir(dir))), 0)
	}
}
