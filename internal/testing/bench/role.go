package main

import (
	"context"
	"crypto/tls"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net/http/httptest"
	"os"
	"os/exec"

	"github.com/tollgate-mcp/tollgate/internal/base/collector"
)

// roleVar makes this program play an upstream or the proxy, so that each has its own process to measure.
const roleVar = "BENCH_ROLE"

const (
	// plainRole is an upstream that speaks plain HTTP, and answers in JSON.
	plainRole = "plain upstream"
	// secureRole is one that speaks HTTPS, offers HTTP/2, and answers in events.
	secureRole = "secure upstream"
	proxyRole  = "proxy"
)

// rootsVar names the file of the authorities that a Go program trusts on Linux. Every child inherits it.
const rootsVar = "SSL_CERT_FILE"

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
	collector.SpaceOut() // As Tollgate does.
	server, err := serveRole(role, args)
	if err != nil {
		return err
	}
	fmt.Println(server.URL)
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

func serveRole(role string, args []string) (*httptest.Server, error) {
	switch {
	case role == plainRole:
		return httptest.NewServer(newUpstream()), nil
	case role == secureRole && len(args) == 1:
		return serveSecurely(args[0])
	case role == proxyRole && len(args) == 1:
		proxy, err := newProxy(args[0])
		return httptest.NewServer(proxy), err
	default:
		return nil, fmt.Errorf("%s=%s with arguments %q is not a role", roleVar, role, args)
	}
}

func serveSecurely(certificateFile string) (*httptest.Server, error) {
	upstream := newUpstream()
	upstream.inEvents = true
	server := httptest.NewUnstartedServer(upstream)
	server.TLS = &tls.Config{NextProtos: []string{"h2", "http/1.1"}}
	server.EnableHTTP2 = true
	server.StartTLS()
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})
	return server, os.WriteFile(certificateFile, certificate, 0o600)
}

// startUpstreams starts the two upstreams, less one that the options name, and notes their URLs there.
func startUpstreams(ctx context.Context, opts *options) (stop func(), _ error) {
	roots, err := os.CreateTemp("", "tollgate-bench-*.pem")
	if err != nil {
		return nil, err
	}
	var started []*process
	stop = func() {
		for _, upstream := range started {
			upstream.stop()
		}
		_ = os.Remove(roots.Name()) // At worst a small file stays among the temporary ones.
	}
	start := func(url *string, role string, args ...string) error {
		upstream, err := startRole(ctx, role, args...)
		if err == nil {
			started = append(started, upstream)
			*url = upstream.url
		}
		return err
	}

	err = errors.Join(roots.Close(), os.Setenv(rootsVar, roots.Name()), start(&opts.secureURL, secureRole, roots.Name()))
	if err == nil && opts.plainURL == "" {
		err = start(&opts.plainURL, plainRole)
	}
	if err != nil {
		stop()
		return nil, err
	}
	return stop, nil
}
