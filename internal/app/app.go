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
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/egress"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/gateway"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/gateway/replica"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/hosted/function"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/telemetry"
	"github.com/tollgate-mcp/tollgate/internal/tenant/connection"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/trigger"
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
	gate        *admission.Gate
	licenses    *licenseserver.Server
	refusals    *license.Refusals
	rate        *meter.RateLimiter
	shares      *edge.Shares
	quota       *meter.Quota
	recorder    *meter.Recorder
	catalogs    *catalog.Set
	gateway     *gateway.Gateway
	functions   *function.Engine
	grants      *connection.Keeper
	witness     *auth.Witness
	host        *hosted.Host
	triggers    *trigger.Runner
	router      *edge.Edge
	master      keyring.Master
	peers       *replica.Bus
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
	direct := store.WithDirectURL(a.Settings.DatabaseDirectURL)
	if a.store, err = store.Open(ctx, a.Settings.DatabaseURL, a.Settings.DataDir, direct); err != nil {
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
	if a.peers, err = replica.Join(ctx, a.store, a.master, a.log); err != nil {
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

// Declare puts the workspaces and plans of newer settings in force, as one step.
func (a *App) Declare(ctx context.Context, settings config.Config) error {
	if err := a.gate.Workspaces.Declare(ctx, settings); err != nil {
		return err
	}
	return a.warmUp(ctx, settings.Workspaces)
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
		a.catalogs.Own(snapshot).Refresh()
	}
	return nil
}
