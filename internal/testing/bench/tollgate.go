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

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

const startTimeout = 30 * time.Second

// tollgate is the real binary with a folder and an issuer of its own.
type tollgate struct {
	*process
	dir      string
	adminKey string
	// personKey acts for the person whom the load is for.
	personKey string
	issuer    *localIssuer
	// postgres is nil on SQLite.
	postgres *pgtest.Server
}

// startTollgate starts the binary as a rig describes it, and returns where the load is to go.
func startTollgate(ctx context.Context, opts options, r rig) (*tollgate, []endpoint, error) {
	dir, err := os.MkdirTemp("", "tollgate-bench-")
	if err != nil {
		return nil, nil, err
	}
	t := &tollgate{dir: dir, adminKey: "ak_" + (rand.Text() + rand.Text())[:32]}
	to, err := t.setUp(ctx, opts, r)
	if err != nil {
		t.stop()
		return nil, nil, fmt.Errorf("start %s: %w", opts.binary, err)
	}
	return t, to, nil
}

func (t *tollgate) setUp(ctx context.Context, opts options, r rig) (crowd []endpoint, err error) {
	if r.postgres {
		t.postgres, err = pgtest.NewServer()
	} else if r.crowded {
		crowd, err = fillStore(ctx, filepath.Join(t.dir, "data"), opts.upstreamURL)
	}
	if err == nil {
		err = t.start(ctx, opts)
	}
	if err != nil {
		return nil, err
	}
	if r.spread {
		for i := range crowd {
			crowd[i].url = t.url + crowd[i].url
		}
		return crowd, nil
	}
	to, err := t.endpointFor(ctx, r)
	if err == nil && r.prepare != nil {
		err = r.prepare(ctx, t, &to)
	}
	return []endpoint{to}, err
}

func (t *tollgate) start(ctx context.Context, opts options) (err error) {
	if t.issuer, err = startIssuer(); err != nil {
		return err
	}
	address, err := freeAddress()
	if err != nil {
		return err
	}
	file := filepath.Join(t.dir, "tollgate.yaml")
	if err := os.WriteFile(file, t.settings(address, opts.upstreamURL), 0o600); err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, opts.binary, "serve", "--config", file, "--cpu-profile", opts.profile)
	// These variables win over the file, and could point the run at a real database.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "TOLLGATE_") })
	if t.postgres != nil {
		cmd.Env = append(cmd.Env, "TOLLGATE_DATABASE_URL="+t.postgres.URL())
	}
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
	err := os.RemoveAll(t.dir)
	if t.postgres != nil {
		err = errors.Join(err, t.postgres.Remove())
	}
	if err != nil {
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
  streams_per_caller: 5000
log:
  level: warn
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
		_, err := t.send(ctx, t.adminKey, http.MethodGet, "/readyz", "")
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
