package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const startTimeout = 30 * time.Second

// tollgate is the real binary with a folder and an issuer of its own.
type tollgate struct {
	*process
	dir      string
	adminKey string
	issuer   *localIssuer
}

// tollgateSide starts Tollgate for one scenario, and gets the credential that it calls for.
func tollgateSide(ctx context.Context, binary string, sc scenario, upstreamURL string) (*side, error) {
	gateway, err := startTollgate(ctx, binary, upstreamURL)
	if err != nil {
		return nil, err
	}
	to, err := gateway.endpointFor(ctx, sc)
	if err != nil {
		gateway.stop()
		return nil, err
	}
	return &side{name: "Tollgate", server: gateway, load: newLoad(to, sc.tollgate, sc.connections)}, nil
}

func startTollgate(ctx context.Context, binary, upstreamURL string) (*tollgate, error) {
	dir, err := os.MkdirTemp("", "tollgate-bench-")
	if err != nil {
		return nil, err
	}
	t := &tollgate{dir: dir, adminKey: "ak_" + (rand.Text() + rand.Text())[:32]}
	if err := t.start(ctx, binary, upstreamURL); err != nil {
		t.stop()
		return nil, fmt.Errorf("start %s: %w", binary, err)
	}
	return t, nil
}

func (t *tollgate) start(ctx context.Context, binary, upstreamURL string) (err error) {
	if t.issuer, err = startIssuer(); err != nil {
		return err
	}
	address, err := freeAddress()
	if err != nil {
		return err
	}
	file := filepath.Join(t.dir, "tollgate.yaml")
	if err := os.WriteFile(file, t.settings(address, upstreamURL), 0o600); err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, binary, "serve", "--config", file)
	// These variables win over the file, and could point the run at a real database.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "TOLLGATE_") })
	if t.process, err = startProcess(cmd); err != nil {
		return err
	}
	t.url = "http://" + address
	return t.awaitReady(ctx)
}

func (t *tollgate) stop() {
	if t.process != nil {
		t.process.stop()
	}
	if t.issuer != nil {
		t.issuer.server.Close()
	}
	if err := os.RemoveAll(t.dir); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
	}
}

const settingsFormat = `listen: %q
data_dir: %q
admin_key: %q
oauth:
  issuer: %q
limits:
  requests_per_minute: 1000000000
workspaces:
`

func (t *tollgate) settings(address, upstreamURL string) []byte {
	yaml := fmt.Appendf(nil, settingsFormat, address, filepath.Join(t.dir, "data"), t.adminKey, t.issuer.server.URL)
	for workspace, servers := range map[string]int{callWorkspace: 1, listWorkspace: listServers} {
		yaml = fmt.Appendf(yaml, "  %s:\n    servers:\n", workspace)
		for i := range servers {
			yaml = fmt.Appendf(yaml, "      %s: {url: %q}\n", serverSlug(i), upstreamURL+"/"+serverSlug(i))
		}
	}
	return yaml
}

func (t *tollgate) awaitReady(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for {
		_, err := t.send(ctx, http.MethodGet, "/readyz", "")
		if err == nil {
			return nil
		}
		select {
		case <-t.exited:
			return errors.New("it ended before it was ready")
		case <-ctx.Done():
			return fmt.Errorf("it is not ready: %w", err)
		case <-time.After(20 * time.Millisecond):
		}
	}
}

func freeAddress() (string, error) {
	listener, err := listenOnLoopback()
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}
