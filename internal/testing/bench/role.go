package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
)

// roleVar makes this program play the upstream or the proxy, so that each has its own process to measure.
const roleVar = "BENCH_ROLE"

const (
	upstreamRole = "upstream"
	proxyRole    = "proxy"
)

// startRole runs this program again in a role, and reads its URL from its output.
func startRole(ctx context.Context, role string, args ...string) (*process, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	cmd := exec.CommandContext(ctx, self, args...)
	cmd.Env = append(os.Environ(), roleVar+"="+role)
	_, inErr := cmd.StdinPipe() // Nothing is written to it. The child ends when it closes.
	output, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr); err != nil {
		return nil, err
	}
	child, err := startProcess(cmd)
	if err != nil {
		return nil, err
	}
	if _, err := fmt.Fscanln(output, &child.url); err != nil {
		child.stop()
		return nil, fmt.Errorf("start the %s: %w", role, err)
	}
	return child, nil
}

// playRole serves until its input ends, which happens however the parent does.
func playRole(role string, args []string) error {
	handler, err := roleHandler(role, args)
	if err != nil {
		return err
	}
	listener, err := listenOnLoopback()
	if err != nil {
		return err
	}
	fmt.Printf("http://%s\n", listener.Addr())
	ended := make(chan error, 2)
	go func() { ended <- http.Serve(listener, handler) }()
	go func() {
		_, err := io.Copy(io.Discard, os.Stdin)
		ended <- err
	}()
	return <-ended
}

func roleHandler(role string, args []string) (http.Handler, error) {
	switch {
	case role == upstreamRole:
		return newUpstream(), nil
	case role == proxyRole && len(args) == 1:
		return newProxy(args[0])
	default:
		return nil, fmt.Errorf("%s=%s with arguments %q is not a role", roleVar, role, args)
	}
}
