//go:build clients

package clients_test

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/interop"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

// dummyKey opens no account at any model vendor.
const dummyKey = "dummy-key-for-the-mock-model"

// desk is all that one client finds on its machine: an empty home, Node, a browser and a model.
type desk struct {
	t     *testing.T
	home  string
	model string
	// env is the client's whole environment.
	env []string
}

func newDesk(t *testing.T) *desk {
	t.Helper()
	d := &desk{t: t, home: t.TempDir(), model: startModel(t)}
	node := interop.NodePath(t)
	d.signsInWith(email)
	d.env = []string{
		"HOME=" + d.home,
		"TMPDIR=" + t.TempDir(),
		"PATH=" + d.path("bin") + ":" + filepath.Dir(node) + ":/usr/bin:/bin",
		"BROWSER=" + d.path("bin/xdg-open"),
		"TERM=xterm",
		"NO_COLOR=1",
	}
	return d
}

// signsInWith gives the desk a browser that types this into the sign-in page. It returns at once, as a real one does.
func (d *desk) signsInWith(login string) {
	d.write("bin/xdg-open", fmt.Sprintf("#!/bin/sh\n%s \"$1\" >/dev/null 2>&1 &\n",
		shellWords(interop.NodePath(d.t), inPackage("browser.mjs"), d.path("pages"), login)))
}

// inPackage returns where a file of this folder is.
func inPackage(name string) string { return interop.Path(filepath.Join("..", "clients", name)) }

// installed returns where a file of a pinned npm package is. No client is ever looked up in PATH.
func installed(name string) string { return inPackage(filepath.Join("node_modules", name)) }

func (d *desk) path(name string) string { return filepath.Join(d.home, name) }

func (d *desk) write(name, text string) {
	d.t.Helper()
	writeFile(d.t, d.path(name), text)
}

func (d *desk) setenv(variables ...string) { d.env = append(d.env, variables...) }

// pagesOpened counts how often the browser was opened.
func (d *desk) pagesOpened() int {
	d.t.Helper()
	pages, err := os.ReadFile(d.path("pages"))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		d.t.Fatal(err)
	}
	return strings.Count(string(pages), "\n")
}

func (d *desk) command(program string, args ...string) *exec.Cmd {
	cmd := binary.Command(d.t, d.home, program, args...)
	cmd.Env = d.env
	return cmd
}

// run runs one of the client's scripts to its end, and returns all that it printed.
// Its exit status is left aside, since clients differ on whether a refusal is a failure.
func (d *desk) run(script string, args ...string) string {
	d.t.Helper()
	process := binary.Start(d.t, d.command(interop.NodePath(d.t), append([]string{script}, args...)...))
	_ = process.Wait()
	return process.Output()
}

// conversation is a running program that is typed to.
type conversation struct {
	*binary.Process
	t     *testing.T
	input io.WriteCloser
}

func (d *desk) converse(cmd *exec.Cmd) *conversation {
	d.t.Helper()
	input, err := cmd.StdinPipe()
	if err != nil {
		d.t.Fatal(err)
	}
	return &conversation{Process: binary.Start(d.t, cmd), t: d.t, input: input}
}

// inTerminal starts one of the client's scripts in a terminal, which script(1) provides.
func (d *desk) inTerminal(script string, args ...string) *conversation {
	d.t.Helper()
	line := "stty cols 200 rows 50 && exec " + shellWords(append([]string{interop.NodePath(d.t), script}, args...)...)
	return d.converse(d.command("script", "--quiet", "--flush", "--return", "--command", line, os.DevNull))
}

func (c *conversation) send(text string) {
	c.t.Helper()
	if _, err := io.WriteString(c.input, text); err != nil {
		c.t.Fatalf("the program did not take %q: %v", text, err)
	}
}

func shellWords(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	return strings.Join(quoted, " ")
}
