// Package app wires settings into a running server, and stops it in good order.
package app

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/gateway/certificates"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/gateway/replica"
	"github.com/tollgate-mcp/tollgate/internal/notify/mailer"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/telemetry"
)

// Options is what New needs.
type Options struct {
	Settings config.Config
	Log      *slog.Logger
	// LicensesOnly serves the built-in license server to other gateways, and no MCP.
	LicensesOnly bool

	// The fields below let a test, or the demo, stand in for the world around the server.

	// Now is the clock of expiries, limits and caches. Nil means the machine's.
	Now func() time.Time
	// Executable is the tollgate binary, in which functions run. Empty means the running one.
	Executable string
	// Listener takes the place of the listen setting.
	Listener net.Listener
	// Transport takes the place of the network, and of the guard on tenants' URLs.
	Transport http.RoundTripper
	// SendMail takes the place of the server at mail.url.
	SendMail mailer.SendFunc
}

// App is one Tollgate server.
type App struct {
	*Parts
	// LocalURL reaches this very process from its own machine.
	LocalURL string

	licensesOnly bool
	listener     net.Listener
	router       *edge.Edge
	// certificate is that of tls.cert, and keeper that of tls.acme. Each is nil without its setting.
	certificate atomic.Pointer[tls.Certificate]
	keeper      *certificates.Keeper
	// plainListener is at tls.acme.http_listen, or nil.
	plainListener net.Listener
}

var errNoLicenseSecret = errors.New("a license server needs license.secret, which its gateways must have too. " +
	"Make one with: openssl rand -hex 32")

// New opens the listener and the store. Serve must follow, and closes them.
func New(ctx context.Context, options Options) (_ *App, err error) {
	a := &App{Parts: newParts(options), licensesOnly: options.LicensesOnly, listener: options.Listener}
	if a.licensesOnly {
		if len(a.Settings.License.Secret) == 0 {
			return nil, errNoLicenseSecret
		}
		a.Settings.License.URL = ""
		a.Settings.Workspaces = nil
	}
	if err := a.LoadCertificate(); err != nil {
		return nil, err
	}
	if err := a.openListeners(ctx); err != nil {
		return nil, err
	}
	direct := store.WithDirectURL(a.Settings.DatabaseDirectURL)
	a.Store, err = store.Open(ctx, a.Settings.DatabaseURL, a.Settings.DataDir, direct)
	if err != nil {
		return nil, errors.Join(err, a.closeListeners())
	}
	if err := a.prepare(ctx, options); err != nil {
		a.replicas.Leave()
		a.tracer.Close()
		return nil, errors.Join(err, a.closeListeners(), a.Store.Close())
	}
	return a, nil
}

func (a *App) openListeners(ctx context.Context) (err error) {
	if a.listener == nil {
		a.listener, err = listenAt(ctx, a.Settings.Listen)
		if err != nil {
			return fmt.Errorf("%w. Choose another address with --listen or the listen setting", err)
		}
	}
	if a.Settings.TLS.ACME.HTTPListen == "" {
		return nil
	}
	a.plainListener, err = listenAt(ctx, a.Settings.TLS.ACME.HTTPListen)
	if err != nil {
		err = fmt.Errorf("%w. Choose another address with tls.acme.http_listen, or leave that out", err)
		return errors.Join(err, a.listener.Close())
	}
	return nil
}

func listenAt(ctx context.Context, address string) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if errors.Is(err, fs.ErrPermission) {
		return nil, fmt.Errorf("%w (a port below 1024 needs CAP_NET_BIND_SERVICE; see docs/hosting.md)", err)
	}
	return listener, err
}

func (a *App) closeListeners() error {
	if a.plainListener == nil {
		return a.listener.Close()
	}
	return errors.Join(a.listener.Close(), a.plainListener.Close())
}

// prepare does the rest of New, once the listeners and the store are open.
func (a *App) prepare(ctx context.Context, options Options) (err error) {
	if err := a.completeSettings(); err != nil {
		return err
	}
	if err := a.decodeMasterKey(); err != nil {
		return err
	}
	a.tracer, err = telemetry.NewTracer(ctx, a.log)
	if err != nil {
		return err
	}
	a.replicas, err = replica.Join(ctx, a.Store, a.master, a.log)
	if err != nil {
		return err
	}
	if err := a.wire(ctx); err != nil {
		return err
	}
	if err := a.openKeeper(ctx, options); err != nil {
		return err
	}
	a.router = a.routes()
	return a.warmUp(ctx, a.Settings.Workspaces)
}

// Declare puts the workspaces and plans of newer settings in force, as one step.
func (a *App) Declare(ctx context.Context, settings config.Config) error {
	if err := a.Workspaces.Declare(ctx, settings); err != nil {
		return err
	}
	a.Catalogs.ReloadDocuments()
	a.sweepSoon(ctx)
	return a.warmUp(ctx, settings.Workspaces)
}

// warmUp starts reading the workspaces' tools, so that the first client need not wait.
func (a *App) warmUp(ctx context.Context, workspaces map[string]config.Workspace) error {
	at, err := a.Store.Epoch(ctx)
	if err != nil {
		return err
	}
	for slug, declared := range workspaces {
		a.warnOfChildren(slug, declared.Servers)
		snapshot, err := a.Workspaces.Snapshot(ctx, at, slug)
		if err != nil {
			return err
		}
		a.Catalogs.Own(snapshot).Refresh()
	}
	return nil
}
