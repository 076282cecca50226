package e2e

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tidwall/gjson"
	"go.uber.org/goleak"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/app"
	"github.com/tollgate-mcp/tollgate/internal/demo/issuer"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

const (
	adminKey   = "ak_the-admin-key-of-these-tests"
	masterKey  = "MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY="
	workspaces = "/api/community/mcp/workspaces"
)

var quiet = slog.New(slog.DiscardHandler)

func TestMain(m *testing.M) {
	if role := os.Getenv(childRole); role != "" {
		runChild(role)
		return
	}
	flag.Parse()
	if testing.Short() {
		fmt.Println("-short leaves out the end-to-end tests")
		return
	}
	code := pgtest.Main(m)
	binary.Remove()
	web.CloseIdleConnections()
	if err := goleak.Find(); err != nil && code == 0 {
		fmt.Println(err)
		code = 1
	}
	os.Exit(code)
}

type logBuffer struct {
	mu   sync.Mutex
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

// world is a running Tollgate with an issuer.
type world struct {
	t        *testing.T
	app      *app.App
	url      string
	settings config.Config
	clock    *clock.Clock
	issuer   *issuer.Issuer
	log      *logBuffer
	stop     func()
	openAPI  func() gjson.Result
	// licensesOnly holds from the next start.
	licensesOnly bool
}

type option func(*config.Config)

func serving(servers ...config.Server) option {
	return declaring("default", config.Workspace{Servers: servers})
}

func declaring(slug string, workspace config.Workspace) option {
	return func(c *config.Config) { c.Workspaces[slug] = workspace }
}

func onPostgres(t *testing.T) option {
	url := pgtest.URL(t)
	return func(c *config.Config) { c.DatabaseURL = url }
}

func onBothDatabases(t *testing.T, test func(t *testing.T, database option)) {
	t.Run("sqlite", func(t *testing.T) { test(t, func(*config.Config) {}) })
	t.Run("postgres", func(t *testing.T) { test(t, onPostgres(t)) })
}

func start(t *testing.T, options ...option) *world {
	t.Helper()
	w := &world{t: t, settings: config.Default(), clock: clock.New()}
	issuerServer := httptest.NewUnstartedServer(nil)
	issuerURL := "http://" + issuerServer.Listener.Addr().String()
	w.issuer = must(issuer.New(issuer.Options{URL: issuerURL, Now: w.clock.Now}))
	issuerServer.Config.Handler = w.issuer
	issuerServer.Start()
	t.Cleanup(issuerServer.Close)
	s := &w.settings
	s.Listen, s.DataDir, s.AdminKey, s.MasterKey, s.OAuth.Issuer = "127.0.0.1:0", t.TempDir(), adminKey, masterKey, issuerURL
	s.ShutdownTimeout, s.Limits.ListTimeout, s.Limits.RequestsPerMinute, s.Workspaces = time.Second, patience, 1e6, map[string]config.Workspace{}
	for _, option := range options {
		option(s)
	}
	w.run()
	return w
}

func (w *world) run() {
	w.t.Helper()
	log := &logBuffer{}
	server, err := app.New(bounded(w.t), app.Options{Settings: w.settings, LicensesOnly: w.licensesOnly, Now: w.clock.Now, Executable: binary.Path(w.t), Log: slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug}))})
	if err != nil {
		w.t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error, 1)
	go func() { served <- server.Serve(ctx) }()
	w.app, w.url, w.log = server, server.LocalURL, log
	w.openAPI = sync.OnceValue(func() gjson.Result {
		return send(w.t, "GET", w.url+"/api/openapi.json", "").expect(http.StatusOK).get("@this")
	})
	w.stop = sync.OnceFunc(func() {
		web.CloseIdleConnections()
		cancel()
		finishes(w.t, "Tollgate to stop", func() {
			if err := <-served; err != nil {
				w.t.Error(err)
			}
		})
		if w.t.Failed() {
			w.t.Logf("the server's log:\n%.6000s", log)
		}
	})
	w.t.Cleanup(w.stop)
}

// restart stops the server and starts it again on the same data and public URL.
func (w *world) restart() {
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

// replica starts a second server on the same Postgres.
func (w *world) replica() *world {
	other := *w
	other.settings.PublicURL, other.settings.DataDir = w.app.Settings.PublicURL, w.t.TempDir()
	other.run()
	return &other
}

func (w *world) jwt(email, path string) string {
	return must(w.issuer.Mint(issuer.Claims{Email: email, Audience: []string{w.app.Settings.PublicURL + path}}))
}

// as calls the management API with a key or a JWT.
func (w *world) as(credential, method, path, body string) *response {
	w.t.Helper()
	header := []string{"Authorization", "Bearer " + credential}
	if strings.HasPrefix(credential, "ak_") {
		header = []string{"X-API-Key", credential}
	}
	reply := send(w.t, method, w.url+path, body, header...)
	w.checkAgainstOpenAPI(method, path, reply)
	return reply
}

func (w *world) admin(method, path, body string) *response {
	w.t.Helper()
	return w.as(adminKey, method, path, body)
}

func (w *world) grant(email string) {
	w.t.Helper()
	w.admin("POST", "/api/licenses", fmt.Sprintf(`{"email":%q}`, email)).expect(http.StatusCreated)
}

// person returns a licensed person's client of /mcp.
func (w *world) person(email string) *client {
	w.t.Helper()
	w.grant(email)
	return w.client("/mcp", w.jwt(email, "/mcp"))
}

// agent returns a client with a new token of the default workspace.
func (w *world) agent() *client {
	w.t.Helper()
	return w.agentOf("default")
}

func (w *world) agentOf(slug string) *client {
	w.t.Helper()
	issued := w.admin("POST", workspaces+"/"+slug+"/tokens", `{"name":"agent"}`).expect(http.StatusCreated)
	c := w.client("/ws/"+slug, issued.text("token"))
	c.revoke = func() { w.admin("DELETE", workspaces+"/"+slug+"/tokens/"+issued.text("id"), "").expect(http.StatusOK) }
	return c
}
