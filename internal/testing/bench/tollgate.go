package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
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
	t := &tollgate{dir: dir, adminKey: auth.NewSecret(auth.KeyPrefix).Text}
	to, err := t.setUp(ctx, opts, r)
	if err != nil {
		t.stop()
		return nil, nil, fmt.Errorf("start %s: %w", opts.binary, err)
	}
	return t, to, nil
}

// setUp prepares the database, starts the binary and gets the credentials. Whatever happens, stop must follow.
func (t *tollgate) setUp(ctx context.Context, opts options, r rig) ([]endpoint, error) {
	t.issuer = startIssuer()
	workspaces, err := t.prepareDatabase(ctx, opts, r)
	if err != nil {
		return nil, err
	}
	if err := t.start(ctx, opts, r); err != nil {
		return nil, err
	}
	if r.people > 0 {
		return t.signInPeople(r.people), nil
	}
	if r.spread {
		for i := range workspaces {
			workspaces[i].url = t.url + workspaces[i].url
		}
		return workspaces, nil
	}

	to, err := t.endpointFor(ctx, r)
	if err != nil {
		return nil, err
	}
	if r.prepare != nil {
		err = r.prepare(ctx, t, &to)
	}
	return []endpoint{to}, err
}

// prepareDatabase starts Postgres and fills the store, as far as the rig asks for that. It returns what fillStore does.
func (t *tollgate) prepareDatabase(ctx context.Context, opts options, r rig) (workspaces []endpoint, err error) {
	if r.postgres {
		t.postgres, err = pgtest.NewServer()
		if err != nil {
			return nil, err
		}
	}
	switch {
	case r.people > 0:
		return nil, t.licensePeople(ctx, r)
	case r.manyWorkspaces:
		return fillStore(ctx, t.dataDir(), r.upstream(opts))
	}
	return nil, nil
}

// databaseURL is empty on SQLite.
func (t *tollgate) databaseURL() string {
	if t.postgres == nil {
		return ""
	}
	return t.postgres.URL()
}

func (t *tollgate) dataDir() string { return filepath.Join(t.dir, "data") }

func (t *tollgate) start(ctx context.Context, opts options, r rig) error {
	address, err := freeAddress()
	if err != nil {
		return err
	}
	file := filepath.Join(t.dir, "tollgate.yaml")
	if err := os.WriteFile(file, t.settings(address, r, r.upstream(opts)), 0o600); err != nil {
		return err
	}

	cmd := exec.CommandContext(ctx, opts.binary, "serve", "--config", file, "--cpu-profile", opts.profile)
	// These variables win over the file, and could point the run at a real database.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "TOLLGATE_") })
	if t.postgres != nil {
		cmd.Env = append(cmd.Env, "TOLLGATE_DATABASE_URL="+t.postgres.URL())
	}
	t.process, err = startProcess(cmd)
	if err != nil {
		return err
	}
	t.url = "http://" + address
	return t.awaitReady(ctx)
}

// stop ends and removes whatever setUp has got as far as making.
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
  requests_per_minute: %d
  streams_per_caller: 5000
log:
  level: warn
workspaces:
`

func (t *tollgate) settings(address string, r rig, upstreamURL string) []byte {
	// A crowd has the default rate limit. One caller who makes all the requests needs more.
	perMinute := 1_000_000_000
	if r.people > 0 {
		perMinute = config.Default().Limits.RequestsPerMinute
	}
	yaml := fmt.Appendf(nil, settingsFormat, address, t.dataDir(), t.adminKey, t.issuer.server.URL, perMinute)
	for workspace, servers := range map[string]int{callWorkspace: 1, listWorkspace: listServers} {
		yaml = fmt.Appendf(yaml, "  %s:\n    servers:\n", workspace)
		for i := range servers {
			yaml = fmt.Appendf(yaml, "      %s: {url: %q}\n", serverSlug(i), upstreamURL+"/"+serverSlug(i))
		}
	}
	if r.workspace == restWorkspace {
		yaml = fmt.Appendf(yaml, "  %s: {servers: {api: {openapi: %q}}}\n", restWorkspace, upstreamURL+documentPath)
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
