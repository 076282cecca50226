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

// patience bounds the wait for what must happen.
const patience = time.Minute

// Command returns a command that runs in dir, with none of this process's own Tollgate settings and logins.
func Command(t testing.TB, dir, program string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(context.Background(), 5*patience)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.WaitDelay = dir, time.Second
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
	t      testing.TB
	exited chan struct{}
	err    error

	mu     sync.Mutex // Guards output.
	output bytes.Buffer
}

// Start runs a command, and gathers what it prints.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{Cmd: cmd, t: t, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = p, p
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(p.exited)
		p.err = cmd.Wait()
	}()
	t.Cleanup(func() {
		p.Signal(syscall.SIGTERM)
		select {
		case <-p.exited:
		case <-time.After(10 * time.Second):
			p.Signal(syscall.SIGKILL)
			<-p.exited
		}
		if t.Failed() {
			t.Logf("%s printed:\n%.6000s", filepath.Base(cmd.Path), p.Output())
		}
	})
	return p
}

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
	wanted, deadline := regexp.MustCompile(pattern), time.After(patience)
	for over := false; ; {
		if match := wanted.FindStringSubmatch(p.Output()); match != nil {
			return match[len(match)-1]
		} else if over {
			p.t.Fatalf("the output never matched %s", pattern)
		}
		select {
		case <-time.After(5 * time.Millisecond):
		case <-p.exited:
			over = true
		case <-deadline:
			over = true
		}
	}
}

// Signal sends a signal, unless the process has ended.
func (p *Process) Signal(signal os.Signal) {
	if err := p.Process.Signal(signal); err != nil && !errors.Is(err, os.ErrProcessDone) {
		p.t.Error(err)
	}
}

// Wait returns how the process ended.
func (p *Process) Wait() error {
	<-p.exited
	return p.err
}
