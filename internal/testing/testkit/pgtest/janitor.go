package pgtest

import (
	"context"
	"errors"
	"io"
	"os/exec"
	"path/filepath"
)

// janitorScript waits for its input to end, then stops the server and removes its folder.
const janitorScript = `read -r _; "$1" stop --mode=immediate; rm -rf "$2"`

// janitor is a process that cleans up after a server. The kernel closes its
// input however the test process ends, so it also works after a panic or a kill.
type janitor struct {
	cmd   *exec.Cmd
	input io.Closer
}

func startJanitor(s *Server) (*janitor, error) {
	pgCtl := filepath.Join(s.binDir, "pg_ctl")
	cmd := s.command(context.Background(), "/bin/sh", "-c", janitorScript, "janitor", pgCtl, s.dir)
	// In its own process group it survives the Ctrl-C that ends the tests.
	cmd.SysProcAttr.Setpgid = true
	input, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	return &janitor{cmd: cmd, input: input}, cmd.Start()
}

// sweep cleans up now, and waits until that is done. pg_ctl bounds that wait, at a minute.
func (j *janitor) sweep() error {
	return errors.Join(j.input.Close(), j.cmd.Wait())
}
