// Package app wires settings into a running server, and stops it in good order.
package app

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/catalog"
	"github.com/tollgate-mcp/tollgate/internal/edge"
	"github.com/tollgate-mcp/tollgate/internal/egress"
	"github.com/tollgate-mcp/tollgate/internal/function"
	"github.com/tollgate-mcp/tollgate/internal/gate"
	"github.com/tollgate-mcp/tollgate/internal/gateway"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/keyring"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/masterkey"
	"github.com/tollgate-mcp/tollgate/internal/meter"
	"github.com/tollgate-mcp/tollgate/internal/peers"
	"github.com/tollgate-mcp/tollgate/internal/plan"
	"github.com/tollgate-mcp/tollgate/internal/skill"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/telemetry"
	"github.com/tollgate-mcp/tollgate/internal/trigger"
	"github.com/tollgate-mcp/tollgate/internal/workspace"
)

// Options is what New needs.
type Options struct {
	Settings config.Config
	Log      *slog.Logger
	// Now is the clock of expiries, limits and caches. Nil means the machine's.
	Now func() time.Time
	// LicensesOnly serves the built-in license server to other gateways, and no MCP.
	LicensesOnly bool
	// Executable is the tollgate binary, in which functions run. Empty means the running one.
	Executable string
}

// App is one Tollgate server.
type App struct {
	// Settings has the public URL and the keys filled in.
	Settings config.Config
	// LocalURL reaches this very process from its own machine.
	LocalURL string

	licensesOnly bool
	log          *slog.Logger
	now          func() time.Time
	listener     net.Listener
	// open reaches what the settings and installation admins name, and guarded what tenants do.
	open        *egress.Transport
	guarded     *egress.Guard
	store       *store.Store
	audit       audit.Log
	gate        *gate.Gate
	licenses    *licenseserver.Server
	refusals    *license.Refusals
	rate        meter.RateLimiter
	quota       *meter.Quota
	recorder    *meter.Recorder
	catalogs    *catalog.Set
	gateway     *gateway.Gateway
	functions   *function.Engine
	host        *hosted.Host
	triggers    *trigger.Runner
	router      *edge.Edge
	master      keyring.Master
	peers       *peers.Bus
	metrics     *telemetry.Metrics
	tracer      *telemetry.Tracer
	certificate atomic.Pointer[tls.Certificate]
}

func newApp(options Options) *App {
	a := &App{Settings: options.Settings, licensesOnly: options.LicensesOnly, log: telemetry.WithRequestIDs(options.Log), now: options.Now, metrics: telemetry.NewMetrics()}
	if a.now == nil {
		a.now = time.Now
	}
	network := egress.System()
	a.open, a.guarded = network.Open(), network.Guarded(a.Settings.Network.Allow)
	a.functions = function.New(function.Options{Limits: a.Settings.Limits, Executable: options.Executable, Open: a.open, Guarded: a.guarded})
	return a
}

// New opens the listener and the store. Serve must follow, and closes them.
func New(ctx context.Context, options Options) (_ *App, err error) {
	a := newApp(options)
	if a.licensesOnly {
		if len(a.Settings.License.Secret) == 0 {
			return nil, errors.New("a license server needs license.secret, which its gateways must have too. Make one with: openssl rand -hex 32")
		}
		a.Settings.License.URL, a.Settings.Workspaces = "", nil
	}
	if err := a.LoadCertificate(); err != nil {
		return nil, err
	}
	if a.listener, err = new(net.ListenConfig).Listen(ctx, "tcp", a.Settings.Listen); err != nil {
		return nil, fmt.Errorf("%w. Choose another address with --listen or the listen setting", err)
	}
	if a.store, err = store.Open(ctx, a.Settings.DatabaseURL, a.Settings.DataDir); err != nil {
		return nil, errors.Join(err, a.listener.Close())
	}
	if err := a.prepare(ctx); err != nil {
		a.peers.Leave()
		a.tracer.Close()
		return nil, errors.Join(err, a.listener.Close(), a.store.Close())
	}
	return a, nil
}

func (a *App) prepare(ctx context.Context) (err error) {
	if err = cmp.Or(a.completeSettings(), a.decodeMasterKey()); err != nil {
		return err
	}
	if a.tracer, err = telemetry.NewTracer(ctx, a.log); err != nil {
		return err
	}
	if a.peers, err = peers.Join(ctx, a.store, a.master, a.log); err != nil {
		return err
	}
	if err = a.wire(ctx); err != nil {
		return err
	}
	a.router = a.routes()
	return a.warmUp(ctx, a.Settings.Workspaces)
}

func (a *App) decodeMasterKey() (err error) {
	if a.master, err = config.DecodeMasterKey(a.Settings.MasterKey); err != nil {
		return fmt.Errorf("master key: %w", err)
	}
	return nil
}

func (a *App) wire(ctx context.Context) error {
	settings, master, client := a.Settings, a.master, &http.Client{Transport: a.open}
	if err := masterkey.Claim(ctx, a.store, master); err != nil {
		return err
	}
	a.audit = audit.Log{Store: a.store, Now: a.now}
	a.quota, a.recorder = meter.NewQuota(a.store, a.now), meter.NewRecorder(a.store, a.now)
	checker, err := a.wireLicenses(client)
	if err != nil {
		return err
	}
	authenticator := auth.New(auth.Options{
		Store: a.store, OAuth: settings.OAuth, PublicURL: settings.PublicURL, AdminKey: settings.AdminKey, Client: client, Now: a.now, Log: a.log,
	})
	workspaces := workspace.New(workspace.Options{
		Log: a.audit, Auth: authenticator, Plans: plan.NewFinder(settings, authenticator, checker), Recorder: a.recorder, Master: master,
		InvitationLifetime: settings.Limits.InvitationLifetime,
	})
	a.gate = &gate.Gate{Store: a.store, Auth: authenticator, Licenses: checker, Refusals: a.refusals, Workspaces: workspaces, Log: a.log}
	a.rate = meter.NewRateLimiter(a.store, settings.Limits.RequestsPerMinute, a.now)
	a.host = &hosted.Host{
		Engines: map[string]hosted.Engine{store.KindFunction: a.functions, store.KindSkill: skill.Engine{Limits: settings.Limits}}, Runs: &hosted.Runs{Store: a.store, Now: a.now},
	}
	a.catalogs = catalog.NewSet(catalog.Options{Limits: settings.Limits, Open: a.open, Guarded: a.guarded, Host: a.host, Tracer: a.tracer, Now: a.now, Log: a.log})
	a.gateway = gateway.New(gateway.Options{
		Gate: a.gate, Rate: a.rate, Quota: a.quota, Recorder: a.recorder, Catalogs: a.catalogs, Peers: a.peers, Metrics: a.metrics, Tracer: a.tracer,
		Master: master, Limits: settings.Limits,
		Recheck: settings.License.CacheTTL, ExplainInChat: settings.License.ExplainInChat, Now: a.now, Log: a.log,
	})
	a.triggers = trigger.New(trigger.Options{Workspaces: workspaces, Call: a.gateway.CallAs, Runs: a.host.Runs, Rate: a.rate, Most: settings.Limits.TriggeredRuns, Log: a.log})
	return workspaces.Declare(ctx, settings.Workspaces)
}

// wireLicenses reaches the built-in server through the same signed protocol as any other, less the network.
func (a *App) wireLicenses(client *http.Client) (*license.Checker, error) {
	settings := a.Settings.License
	secrets := settings.Secret
	if len(secrets) == 0 {
		secrets = []string{keyring.NewSecret("")}
	}
	signer, err := license.NewSigner(secrets, a.now)
	if err != nil {
		return nil, err
	}
	a.refusals = &license.Refusals{Store: a.store, Now: a.now}
	a.licenses = licenseserver.New(a.audit, signer, a.refusals, settings.URL != "")
	transport := license.OverHTTP(client, settings.URL)
	if settings.URL == "" {
		transport = a.licenses.Respond
	}
	counted := func(ctx context.Context, request license.Signed) (license.Signed, error) {
		answer, err := transport(ctx, request)
		a.metrics.LicenseAsked(err == nil)
		return answer, err
	}
	return license.NewChecker(license.Client{Signer: signer, Transport: counted}, settings, a.now, a.log), nil
}

// Declare puts the settings file's workspaces in force.
func (a *App) Declare(ctx context.Context, workspaces map[string]config.Workspace) error {
	if err := a.gate.Workspaces.Declare(ctx, workspaces); err != nil {
		return err
	}
	return a.warmUp(ctx, workspaces)
}

// warmUp starts reading the workspaces' tools, so that the first client need not wait.
func (a *App) warmUp(ctx context.Context, workspaces map[string]config.Workspace) error {
	at, err := a.store.Epoch(ctx)
	if err != nil {
		return err
	}
	for slug := range workspaces {
		snapshot, err := a.gate.Workspaces.Snapshot(ctx, at, slug)
		if err != nil {
			return err
		}
		a.catalogs.For(snapshot).Refresh()
	}
	return nil
}
