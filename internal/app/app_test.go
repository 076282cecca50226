package app_test

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/app"
	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// host is on a network in memory, at port 80.
const host = "127.0.0.1"

func settingsIn(dir string) config.Config {
	settings := config.Default()
	settings.DataDir = dir
	settings.Listen = host + ":0"
	settings.Workspaces = map[string]config.Workspace{}
	return settings
}

func optionsFor(settings config.Config, network *pipenet.Network) app.Options {
	return app.Options{
		Settings:  settings,
		Log:       slog.New(slog.DiscardHandler),
		Listener:  network.Listen(host),
		Transport: network,
	}
}

// start serves until stop is called, or the test ends.
func start(t *testing.T, options app.Options) (server *app.App, stop func()) {
	t.Helper()
	server, err := app.New(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error, 1)
	go func() { served <- server.Serve(ctx) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-served; err != nil {
			t.Errorf("Serve ended with %v, want no error", err)
		}
	})
	t.Cleanup(stop)
	return server, stop
}

// status sends a request such as "GET /readyz". It returns 0 if there is no answer.
func status(t *testing.T, network *pipenet.Network, request, credential string) int {
	method, path, _ := strings.Cut(request, " ")
	sent, err := http.NewRequestWithContext(t.Context(), method, "http://"+host+path, http.NoBody)
	if err != nil {
		t.Error(err)
		return 0
	}
	sent.Close = true
	sent.Header.Set("Authorization", "Bearer "+credential)
	response, err := network.RoundTrip(sent)
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	_, _ = io.Copy(io.Discard, response.Body)
	return response.StatusCode
}

func TestLocalURLReachesTheListenerFromItsOwnMachine(t *testing.T) {
	for _, row := range []struct{ listen, cert, want string }{
		{"127.0.0.1:8080", "", "http://127.0.0.1:8080"},
		{":8080", "", "http://localhost:8080"},
		{"0.0.0.0:8080", "", "http://localhost:8080"},
		{"[::]:8443", "cert.pem", "https://localhost:8443"},
		{"[::1]:8080", "", "http://[::1]:8080"},
		{"Gate.Test:8080", "", "http://gate.test:8080"},
	} {
		settings := config.Config{Listen: row.listen}
		settings.TLS.Cert = row.cert
		if got := app.LocalURL(settings); got != row.want {
			t.Errorf("%s is reached at %s, want %s", row.listen, got, row.want)
		}
	}
}

func TestFirstStartMakesPrivateKeysThatTheNextOneKeeps(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := storetest.DataDir(t)
		first, stop := start(t, optionsFor(settingsIn(dir), pipenet.New(t)))
		stop()
		if got, want := first.Settings.PublicURL, "http://127.0.0.1"; got != want {
			t.Errorf("the public URL is %s, want %s, without the usual port", got, want)
		}

		second, _ := start(t, optionsFor(settingsIn(dir), pipenet.New(t)))
		if second.Settings.AdminKey != first.Settings.AdminKey ||
			second.Settings.MasterKey != first.Settings.MasterKey {
			t.Error("the second start has other keys, want those of the first")
		}
		for name, want := range map[string]string{
			keyring.AdminKeyFile:  first.Settings.AdminKey,
			keyring.MasterKeyFile: first.Settings.MasterKey,
			app.URLFile:           "http://127.0.0.1:80",
		} {
			path := filepath.Join(dir, name)
			if got, err := keyring.ReadFile(path); err != nil || got != want {
				t.Fatalf("%s holds %q, with the error %v, want %q", name, got, err, want)
			}
			if info, _ := os.Stat(path); info.Mode().Perm() != 0o600 {
				t.Errorf("%s has the mode %v, want only its owner to read it", name, info.Mode())
			}
		}
	})
}

func TestKeysInTheSettingsAreNotWrittenDown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		wantNoFiles(t, install.Start(t).Settings.DataDir, keyring.AdminKeyFile, keyring.MasterKeyFile)
	})
}

func wantNoFiles(t *testing.T, dir string, names ...string) {
	t.Helper()
	for _, name := range names {
		if _, err := os.Stat(filepath.Join(dir, name)); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("looking for %s gave the error %v, want it not to exist", name, err)
		}
	}
}

func TestFailedStartSaysWhyAndLeavesTheStoreFree(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		settings := settingsIn(storetest.DataDir(t))
		for want, spoil := range map[string]func(*app.Options){
			"master key":           func(o *app.Options) { o.Settings.MasterKey = "too short" },
			"tls.cert and tls.key": func(o *app.Options) { o.Settings.TLS.Cert = filepath.Join(t.TempDir(), "none") },
			"needs license.secret": func(o *app.Options) { o.LicensesOnly = true },
		} {
			options := optionsFor(settings, pipenet.New(t))
			spoil(&options)
			if _, err := app.New(t.Context(), options); err == nil || !strings.Contains(err.Error(), want) {
				t.Fatalf("got the error %v, want one with %q", err, want)
			}
		}
		start(t, optionsFor(settings, pipenet.New(t)))
	})
}

func TestLicenseServerServesNoWorkspaces(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := pipenet.New(t)
		options := optionsFor(settingsIn(storetest.DataDir(t)), network)
		options.LicensesOnly = true
		options.Settings.License.Secret = []string{keyring.NewMasterKey()}
		server, _ := start(t, options)
		for request, want := range map[string]int{
			"GET /api/licenses":                 http.StatusOK,
			"GET /api/audit":                    http.StatusOK,
			"GET /metrics":                      http.StatusOK,
			"POST /v1/check":                    http.StatusUnauthorized,
			"POST /mcp":                         http.StatusNotFound,
			"GET /api/community/mcp/workspaces": http.StatusNotFound,
		} {
			if got := status(t, network, request, server.Settings.AdminKey); got != want {
				t.Errorf("%s answered %d, want %d", request, got, want)
			}
		}
	})
}

func TestShutdownWaitsForACallUntilItsTimeoutAndSavesItsRecord(t *testing.T) {
	const timeout = 10 * time.Second
	for takes, finishes := range map[time.Duration]bool{3 * time.Second: true, 25 * time.Second: false} {
		synctest.Test(t, func(t *testing.T) {
			network := pipenet.New(t)
			settings := settingsIn(storetest.DataDir(t))
			settings.ShutdownTimeout = timeout
			install.Serving("up", slowServer(takes))(&settings, network)
			server, stop := start(t, optionsFor(settings, network))
			token, err := server.Workspaces.IssueToken(t.Context(), install.Admin, config.DefaultWorkspace,
				workspace.TokenRequest{Name: "test"})
			if err != nil {
				t.Fatal(err)
			}
			answered := make(chan int, 1)
			go func() { answered <- status(t, network, "POST /mcp/tools/up__wait", token.Secret) }()
			synctest.Wait()

			began := time.Now()
			stop()
			if took, want := time.Since(began), min(takes, timeout); took < want || took > want+time.Second {
				t.Errorf("with a call of %v running, the shutdown took %v, want %v", takes, took, want)
			}
			if got := <-answered; (got == http.StatusOK) != finishes {
				t.Errorf("the call of %v answered %d, want it to finish: %t", takes, got, finishes)
			}
			if finishes {
				wantOneCallRecorded(t, optionsFor(settings, network))
			}
		})
	}
}

func slowServer(takes time.Duration) *install.ToolServer {
	wait := func(ctx context.Context, _ wire.Raw) string {
		backoff.Pause(ctx, takes)
		return "done"
	}
	return &install.ToolServer{Tools: map[string]func(context.Context, wire.Raw) string{"wait": wait}}
}

func wantOneCallRecorded(t *testing.T, options app.Options) {
	t.Helper()
	restarted, _ := start(t, options)
	period := store.Period{From: time.Now().Add(-time.Hour), To: time.Now().Add(time.Hour)}
	page := store.Page{Limit: 10}
	calls, err := restarted.Workspaces.Calls(t.Context(), install.Admin, config.DefaultWorkspace, period, page)
	if err != nil || len(calls) != 1 {
		t.Errorf("after a restart, got the calls %+v and the error %v, want the one call", calls, err)
	}
}

func TestServerIsUnreadyButAnswersDuringTheShutdownDelay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := pipenet.New(t)
		settings := settingsIn(storetest.DataDir(t))
		settings.ShutdownDelay = 5 * time.Second
		server, stop := start(t, optionsFor(settings, network))
		wantStatuses := func(when string, wantReady, wantKeys int) {
			ready := status(t, network, "GET /readyz", "")
			keys := status(t, network, "GET /api/keys", server.Settings.AdminKey)
			if ready != wantReady || keys != wantKeys {
				t.Errorf("%s, /readyz and the API answered %d and %d, want %d and %d",
					when, ready, keys, wantReady, wantKeys)
			}
		}

		wantStatuses("while serving", http.StatusOK, http.StatusOK)
		go stop()
		time.Sleep(4 * time.Second)
		wantStatuses("during the delay", http.StatusServiceUnavailable, http.StatusOK)
		time.Sleep(2 * time.Second)
		wantStatuses("after the delay", 0, 0)
	})
}

func TestRehearsalLeavesAnUnusedDataFolderEmpty(t *testing.T) {
	dir := t.TempDir()
	rehearsal, err := app.Rehearse(t.Context(), settingsIn(dir))
	if err != nil {
		t.Fatal(err)
	}
	rehearsal.Close()
	if !rehearsal.Unmade || rehearsal.StoreErr != nil {
		t.Errorf("got Unmade %t and the error %v, want an unmade store and no error",
			rehearsal.Unmade, rehearsal.StoreErr)
	}
	wantNoFiles(t, dir, keyring.AdminKeyFile, keyring.MasterKeyFile, app.URLFile, store.SQLiteFile)
}
