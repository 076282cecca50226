// Package app wires settings into a running server, and stops it in good order.
package app

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/catalog"
	"github.com/tollgate-mcp/tollgate/internal/egress"
	"github.com/tollgate-mcp/tollgate/internal/gate"
	"github.com/tollgate-mcp/tollgate/internal/gateway"
	"github.com/tollgate-mcp/tollgate/internal/keyring"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/meter"
	"github.com/tollgate-mcp/tollgate/internal/plan"
	"github.com/tollgate-mcp/tollgate/internal/store"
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
	open     *http.Transport
	guarded  *egress.Guard
	store    *store.Store
	audit    audit.Log
	gate     *gate.Gate
	licenses *licenseserver.Server
	refusals *license.Refusals
	rate     *meter.RateLimiter
	quota    *meter.Quota
	recorder *meter.Recorder
	catalogs *catalog.Set
	gateway  *gateway.Gateway
	router   *echo.Echo
}

func newApp(options Options) *App {
	a := &App{Settings: options.Settings, licensesOnly: options.LicensesOnly, log: options.Log, now: options.Now}
	if a.now == nil {
		a.now = time.Now
	}
	network := egress.System()
	a.open, a.guarded = network.Open(), network.Guarded(a.Settings.Network.Allow)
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
	if a.listener, err = new(net.ListenConfig).Listen(ctx, "tcp", a.Settings.Listen); err != nil {
		return nil, fmt.Errorf("%w. Choose another address with --listen or the listen setting", err)
	}
	if a.store, err = store.Open(ctx, a.Settings.DatabaseURL, a.Settings.DataDir); err != nil {
		return nil, errors.Join(err, a.listener.Close())
	}
	if err = a.completeSettings(); err == nil {
		err = a.wire(ctx)
	}
	if err == nil {
		err = a.warmUp(ctx, a.Settings.Workspaces)
	}
	if err != nil {
		return nil, errors.Join(err, a.listener.Close(), a.store.Close())
	}
	a.router = a.routes()
	return a, nil
}

func (a *App) wire(ctx context.Context) error {
	master, err := config.DecodeMasterKey(a.Settings.MasterKey)
	if err != nil {
		return fmt.Errorf("master key: %w", err)
	}
	settings, client := a.Settings, &http.Client{Transport: a.open}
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
	if err := workspaces.CheckMasterKey(ctx); err != nil {
		return err
	}
	a.gate = &gate.Gate{Store: a.store, Auth: authenticator, Licenses: checker, Refusals: a.refusals, Workspaces: workspaces, Log: a.log}
	a.rate = meter.NewRateLimiter(settings.Limits.RequestsPerMinute, a.now)
	a.catalogs = catalog.NewSet(catalog.Options{Limits: settings.Limits, Open: a.open, Guarded: a.guarded, Now: a.now, Log: a.log})
	a.gateway = gateway.New(gateway.Options{
		Gate: a.gate, Rate: a.rate, Quota: a.quota, Recorder: a.recorder, Catalogs: a.catalogs, Master: master, Limits: settings.Limits,
		Recheck: settings.License.CacheTTL, ExplainInChat: settings.License.ExplainInChat, Now: a.now, Log: a.log,
	})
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
	return license.NewChecker(license.Client{Signer: signer, Transport: transport}, settings, a.now, a.log), nil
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
