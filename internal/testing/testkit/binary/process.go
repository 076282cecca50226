package binary

import (
	"bytes"
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

const (
	// patience bounds the wait for what must happen.
	patience = time.Minute
	// longestRun is when a command is killed, so that no wait for it and no read from it can hang.
	longestRun = 5 * time.Minute
	// stopGrace is how long a process has to stop by itself when its test has ended.
	stopGrace = 10 * time.Second
)

// Command returns a command that runs in dir, with none of this process's own Tollgate settings and logins.
// It is killed after five minutes, or when the test ends.
func Command(t testing.TB, dir, program string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(context.Background(), longestRun)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = dir
	cmd.WaitDelay = time.Second // Its children may hold its output open after it has ended.
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "TOLLGATE_") {
			cmd.Env = append(cmd.Env, variable)
		}
	}
	cmd.Env = append(cmd.Env, "HOME="+dir, "XDG_CONFIG_HOME="+filepath.Join(dir, "config"))
	return cmd
}

// Process is a program that runs in the background until the test ends.
type Process struct {
	*exec.Cmd
	t testing.TB
	// exited is closed when the process has ended, and err then says how.
	exited chan struct{}
	err    error

	mu     sync.Mutex // Guards output.
	output bytes.Buffer
}

// Start runs a command, and gathers what it prints.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{Cmd: cmd, t: t, exited: make(chan struct{})}
	cmd.Stdout = p
	cmd.Stderr = p
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(p.exited)
		p.err = cmd.Wait()
	}()
	t.Cleanup(p.stop)
	return p
}

// stop ends the process, by force if need be, and shows its output if the test has failed.
func (p *Process) stop() {
	p.Signal(syscall.SIGTERM)
	select {
	case <-p.exited:
	case <-time.After(stopGrace):
		p.Signal(syscall.SIGKILL)
		<-p.exited
	}
	if p.t.Failed() {
		p.t.Logf("%s printed:\n%.6000s", filepath.Base(p.Path), p.Output())
	}
}

// Write takes what the process prints.
func (p *Process) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.Write(data)
}

// PID returns the process's id.
func (p *Process) PID() int { return p.Process.Pid }

// Output returns all that the process has printed.
func (p *Process) Output() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.String()
}

// Await waits until the output matches a pattern, and returns the match's last group.
func (p *Process) Await(pattern string) string {
	p.t.Helper()
	wanted := regexp.MustCompile(pattern)
	deadline := time.After(patience)
	gaveUp := ""
	for {
		// The output is read once more after the end, because the process may have printed the match last.
		if match := wanted.FindStringSubmatch(p.Output()); match != nil {
			return match[len(match)-1]
		}
		if gaveUp != "" {
			p.t.Fatalf("%s before the output matched %s", gaveUp, pattern)
		}
		select {
		case <-time.After(5 * time.Millisecond):
		case <-p.exited:
			gaveUp = "the process ended"
		case <-deadline:
			gaveUp = "the time ran out"
		}
	}
}

// Signal sends a signal, unless the process has ended.
func (p *Process) Signal(signal os.Signal) {
	if err := p.Process.Signal(signal); err != nil && !errors.Is(err, os.ErrProcessDone) {
		p.t.Error(err)
	}
}

// Wait waits for the process to end, and returns how it did.
func (p *Process) Wait() error {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(patience):
		p.t.Fatalf("gave up waiting for %s to end", filepath.Base(p.Path))
	}
	return p.err
}
