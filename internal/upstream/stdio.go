package upstream

import (
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	// exitGrace is how long a child gets to exit after its input is closed, and again after SIGTERM.
	exitGrace = time.Second
	// stalledInput is how long a child may leave a message unread before it counts as dead.
	stalledInput  = 30 * time.Second
	maxStderrLine = 4096

	errExited Problem = "exited; the call may or may not have run, and the next one starts it again. What it printed is in Tollgate's log"
)

// baseEnv is what launchers need to find programs, caches and certificates. The rest of Tollgate's environment holds its secrets.
var baseEnv = []string{
	"PATH", "HOME", "USER", "LOGNAME", "SHELL", "TERM", "TMPDIR", "LANG", "LC_ALL", "TZ", "SSL_CERT_FILE", "SSL_CERT_DIR", "NODE_EXTRA_CA_CERTS",
	"APPDATA", "LOCALAPPDATA", "USERPROFILE", "USERNAME", "SYSTEMROOT", "SYSTEMDRIVE", "COMSPEC", "PATHEXT", "PROGRAMFILES", "TEMP", "TMP",
}

// child is a server that runs as a process of its own group.
type child struct {
	*channel
	cmd                   *exec.Cmd
	stdin, stdout, stderr *os.File
	// turn holds a token while a message is being written, so that lines never mix.
	turn   chan struct{}
	exited chan struct{}
}

func (s *Server) startChild(receive func(wire.Message)) (transport, error) {
	c := &child{channel: newChannel(s), turn: make(chan struct{}, 1), exited: make(chan struct{})}
	c.cmd = exec.CommandContext(context.Background(), s.spec.Command, s.spec.Args...)
	c.cmd.Env, c.cmd.SysProcAttr = s.childEnv(), ownGroup()
	c.write, c.shutDown = c.writeLine, sync.OnceFunc(c.terminate)
	if err := c.start(); err != nil {
		c.closePipes()
		if errors.Is(err, exec.ErrNotFound) || errors.Is(err, os.ErrNotExist) {
			return nil, errors.Join(Problem("cannot be started: its command was not found"), err)
		}
		return nil, errors.Join(Problem("cannot be started"), err)
	}
	go c.readLines(receive)
	go c.logStderr()
	return c.channel, nil
}

func (s *Server) childEnv() []string {
	env := []string{}
	for _, name := range slices.Concat(baseEnv, s.spec.PassEnv) {
		if value, ok := os.LookupEnv(name); ok {
			env = append(env, name+"="+value)
		}
	}
	for name, value := range s.spec.Env {
		env = append(env, name+"="+value)
	}
	return env
}

// start makes its own pipes: exec's are closed when the process exits, which could lose its last response.
func (c *child) start() error {
	var in, out, errOut *os.File
	var errs [3]error
	in, c.stdin, errs[0] = os.Pipe()
	c.stdout, out, errs[1] = os.Pipe()
	c.stderr, errOut, errs[2] = os.Pipe()
	defer closeFiles(in, out, errOut)
	if err := errors.Join(errs[:]...); err != nil {
		return err
	}
	c.cmd.Stdin, c.cmd.Stdout, c.cmd.Stderr = in, out, errOut
	started := make(chan error)
	go func() {
		// Linux kills the child when the thread that started it ends, so that thread must last as long as the child.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := c.cmd.Start()
		if started <- err; err == nil {
			c.reap()
		}
	}()
	return <-started
}

func (c *child) reap() {
	if err := c.cmd.Wait(); err != nil {
		c.server.Log.Warn("the server's process ended", "error", err)
	}
	// A wrapper script may leave the real server behind.
	killGroup(c.cmd.Process)
	close(c.exited)
	// A process that left the group could hold the output open for ever.
	_ = c.stdout.SetReadDeadline(time.Now().Add(exitGrace))
}

func (c *child) terminate() {
	defer c.closePipes()
	closeFiles(c.stdin)
	for _, insist := range []func(*os.Process){interruptGroup, killGroup} {
		select {
		case <-c.exited:
			return
		case <-time.After(exitGrace):
			insist(c.cmd.Process)
		}
	}
	<-c.exited
}

func (c *child) closePipes() { closeFiles(c.stdin, c.stdout, c.stderr) }

func closeFiles(files ...*os.File) {
	for _, file := range files {
		_ = file.Close() // Closing twice, or a nil file, is harmless.
	}
}

// writeLine finishes a line even if ctx ends, since half of one would spoil the next.
func (c *child) writeLine(ctx context.Context, message wire.Message) error {
	select {
	case c.turn <- struct{}{}:
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	line, written := message.AppendLine(nil), make(chan error, 1)
	go func() {
		defer func() { <-c.turn }()
		_ = c.stdin.SetWriteDeadline(time.Now().Add(stalledInput)) // Windows has no deadlines on pipes.
		_, err := c.stdin.Write(line)
		if err != nil {
			c.fail(errExited)
			err = errors.Join(errExited, errSessionLost, err)
		}
		written <- err
	}()
	select {
	case err := <-written:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (c *child) readLines(receive func(wire.Message)) {
	limit := c.server.Limits.UpstreamMessage
	for lines := wire.NewLineReader(c.stdout, int(limit)); ; {
		line, err := lines.Next()
		if err != nil {
			c.fail(errors.Join(tooLarge(err, limit), errExited))
			return
		}
		c.dispatch(line, receive)
	}
}

// logStderr logs what the child says there.
func (c *child) logStderr() {
	for lines := wire.NewLineReader(c.stderr, maxStderrLine); ; {
		line, err := lines.Next()
		if err != nil {
			// After an overlong line, the rest is read only so that the child never blocks.
			_, _ = io.Copy(io.Discard, c.stderr)
			return
		}
		c.server.Log.Info("stderr", "line", c.server.hide(string(line)))
	}
}
