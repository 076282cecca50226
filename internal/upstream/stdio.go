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
	stalledInput = 30 * time.Second
	// maxStderrLine is the longest line of a child's standard error that is logged.
	maxStderrLine = 4096
)

const errExited Problem = "exited; the call may or may not have run, and the next one starts it again. " +
	"What it printed is in Tollgate's log"

// baseEnv names the variables that launchers need to find programs, caches and certificates.
// The rest of Tollgate's environment holds its secrets, so a child does not get it.
var baseEnv = []string{
	"PATH", "HOME", "USER", "LOGNAME", "SHELL", "TERM", "TMPDIR", "LANG", "LC_ALL", "TZ",
	"SSL_CERT_FILE", "SSL_CERT_DIR", "NODE_EXTRA_CA_CERTS",
	// Windows has names of its own.
	"APPDATA", "LOCALAPPDATA", "USERPROFILE", "USERNAME", "SYSTEMROOT", "SYSTEMDRIVE",
	"COMSPEC", "PATHEXT", "PROGRAMFILES", "TEMP", "TMP",
}

// child is a server that runs as a process, with one message on each line of its input and output (MCP 2025-11-25,
// Transports, "stdio"). It leads a process group, so that what it starts can be ended with it.
type child struct {
	*channel
	cmd *exec.Cmd
	// These are Tollgate's ends of the pipes.
	stdin, stdout, stderr *os.File
	// writing is a lock whose wait can be given up: it holds a value while a line is written, so that lines never mix.
	writing chan struct{}
	// exited is closed when the process has ended, and the rest of its group has been killed.
	exited chan struct{}
}

// startChild starts the server's command, and returns the channel to it.
func (s *Server) startChild(receive receiver) (transport, error) {
	if folder := s.spec.Cwd; folder != "" {
		// exec would blame the command.
		if info, err := os.Stat(folder); err != nil || !info.IsDir() {
			return nil, errors.Join(Problem("cannot be started: its cwd is not a folder"), err)
		}
	}
	// No context ends the process: terminate does, more gently.
	cmd := exec.CommandContext(context.Background(), s.spec.Command, s.spec.Args...)
	cmd.Dir = s.spec.Cwd
	cmd.Env = s.childEnv()
	cmd.SysProcAttr = ownGroup()
	c := &child{
		channel: newChannel(s),
		cmd:     cmd,
		writing: make(chan struct{}, 1),
		exited:  make(chan struct{}),
	}
	c.write = c.writeLine
	c.shutDown = sync.OnceFunc(c.terminate)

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

// childEnv returns the child's whole environment. Of two values for a name, exec takes the later.
func (s *Server) childEnv() []string {
	env := []string{} // To exec, nil would mean all of Tollgate's own.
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

// start runs the process. It makes its own pipes: exec closes its pipes when the process exits,
// which could lose the last response.
func (c *child) start() error {
	var childIn, childOut, childErr *os.File
	var errs [3]error
	childIn, c.stdin, errs[0] = os.Pipe()
	c.stdout, childOut, errs[1] = os.Pipe()
	c.stderr, childErr, errs[2] = os.Pipe()
	// The process gets copies. While these stayed open, Tollgate would never see the end of its output.
	defer closeFiles(childIn, childOut, childErr)
	if err := errors.Join(errs[:]...); err != nil {
		return err
	}
	c.cmd.Stdin = childIn
	c.cmd.Stdout = childOut
	c.cmd.Stderr = childErr

	started := make(chan error)
	go func() {
		// Linux kills the child when the thread that started it ends, so that thread must last as long as the child.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := c.cmd.Start()
		started <- err
		if err == nil {
			c.reap()
		}
	}()
	return <-started
}

// reap waits for the process to end, and clears up after it.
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

// terminate closes the child's input, then sends SIGTERM, and then SIGKILL (MCP 2025-11-25, Lifecycle, "Shutdown").
// It returns when the process has ended.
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

// writeLine sends a message. A line that was begun is finished even if ctx ends, since half of one would spoil the next.
func (c *child) writeLine(ctx context.Context, message wire.Message) error {
	select {
	case c.writing <- struct{}{}:
	case <-ctx.Done():
		return context.Cause(ctx)
	}

	line := message.AppendLine(nil)
	written := make(chan error, 1)
	go func() {
		defer func() { <-c.writing }()
		_ = c.stdin.SetWriteDeadline(time.Now().Add(stalledInput)) // Windows has no deadlines on pipes.
		_, err := c.stdin.Write(line)
		if err != nil {
			c.fail(errExited)
			// The child did not get the end of the line, so it cannot have acted on the message.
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

// readLines is the reader of the child's channel. The channel breaks when the output ends.
func (c *child) readLines(receive receiver) {
	limit := c.server.Limits.UpstreamMessage
	lines := wire.NewLineReader(c.stdout, int(limit))
	for {
		line, err := lines.Next()
		if err != nil {
			c.fail(errors.Join(explainTooLarge(err, limit), errExited))
			return
		}
		c.dispatch(line, receive)
	}
}

// logStderr copies the child's standard error to the log, less its secrets.
func (c *child) logStderr() {
	lines := wire.NewLineReader(c.stderr, maxStderrLine)
	for {
		line, err := lines.Next()
		if err != nil {
			// After an overlong line, the rest is read only so that the child never blocks.
			_, _ = io.Copy(io.Discard, c.stderr)
			return
		}
		c.server.Log.Info("stderr", "line", c.server.hide(string(line)))
	}
}
