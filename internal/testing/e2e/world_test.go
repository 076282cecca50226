package e2e

import (
	"bytes"
	"context"
	"log/slog"
	"maps"
	"sync"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/app"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakeissuer"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

const (
	adminKey  = "ak_the-admin-key-of-these-tests"
	masterKey = "MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY="
)

var quiet = slog.New(slog.DiscardHandler)

// world is a Tollgate that runs in the test's process, with an issuer. Both read a clock that only the test moves.
type world struct {
	t      *testing.T
	clock  *clock.Clock
	issuer *fakeissuer.Issuer

	// A change to these two holds from the next run.
	settings     config.Config
	licensesOnly bool

	// Each run sets these anew.
	app *app.App
	url string
	log *logBuffer
	// stop waits until Tollgate has shut down. It may be called twice.
	stop func()
	// described returns what the API says of its own replies.
	described func() *description
}

// start runs a world until the test ends.
func start(t *testing.T, options ...option) *world {
	t.Helper()
	borrowed := borrowIssuer(t)
	w := &world{
		t:        t,
		clock:    borrowed.clock,
		issuer:   borrowed.Issuer,
		settings: usualSettings(borrowed.server.URL),
	}
	for _, option := range options {
		option(&w.settings)
	}
	if w.settings.DatabaseURL == "" {
		w.settings.DataDir = storetest.DataDir(t) // It spares the test the migrations.
	} else {
		w.settings.DataDir = t.TempDir()
	}
	w.run()
	return w
}

// usualSettings are the defaults, less the limits that a busy test or a slow machine would meet by accident.
func usualSettings(issuerURL string) config.Config {
	settings := config.Default()
	settings.Listen = "127.0.0.1:0"
	settings.AdminKey = adminKey
	settings.MasterKey = masterKey
	settings.OAuth.Issuer = issuerURL
	settings.ShutdownTimeout = time.Second
	settings.Limits.ListTimeout = patience
	settings.Limits.RequestsPerMinute = 1_000_000
	settings.Workspaces = map[string]config.Workspace{}
	return settings
}

// run starts Tollgate on the world's settings. If the test fails, its log is shown.
func (w *world) run() {
	t := w.t
	t.Helper()
	log := &logBuffer{}
	options := app.Options{
		Settings:     w.settings,
		LicensesOnly: w.licensesOnly,
		Now:          w.clock.Now,
		Executable:   binary.Path(t),
		Log:          slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug})),
	}
	server, err := app.New(bounded(t), options)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error, 1)
	go func() { served <- server.Serve(ctx) }()

	w.app = server
	w.url = server.LocalURL
	w.log = log
	w.described = sync.OnceValue(func() *description { return describedBy(w.openAPI()) })
	w.stop = sync.OnceFunc(func() {
		connections.closeIdleTo(server.LocalURL)
		cancel()
		finishes(t, "Tollgate to stop", func() {
			if err := <-served; err != nil {
				t.Error(err)
			}
		})
		if t.Failed() {
			t.Logf("the server's log:\n%.6000s", log)
		}
	})
	t.Cleanup(w.stop)
}

// restart stops the server and starts it again on the same data and public URL. It listens on another port.
func (w *world) restart() {
	w.t.Helper()
	w.stop()
	w.settings.PublicURL = w.app.Settings.PublicURL
	w.run()
}

// reload does what SIGHUP does after these changes to the settings.
func (w *world) reload(options ...option) error {
	edited := w.settings
	edited.Workspaces = maps.Clone(edited.Workspaces)
	for _, option := range options {
		option(&edited)
	}
	return w.app.Declare(bounded(w.t), edited)
}

// replica starts a second server on the same Postgres, with the same clock and issuer.
func (w *world) replica() *world {
	w.t.Helper()
	other := *w
	other.settings.PublicURL = w.app.Settings.PublicURL
	other.settings.DataDir = w.t.TempDir()
	other.run()
	return &other
}

// logBuffer is a log that a test can read while Tollgate writes it.
type logBuffer struct {
	mu   sync.Mutex // Guards text.
	text bytes.Buffer
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
