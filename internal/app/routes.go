package app

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/gateway/toolformat"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/dashboard"
	"github.com/tollgate-mcp/tollgate/internal/tenant/account"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
	"github.com/tollgate-mcp/tollgate/internal/tenant/trigger"
	"github.com/tollgate-mcp/tollgate/internal/wire"
	"github.com/tollgate-mcp/tollgate/wellknown"
)

var gatewayPaths = []string{"/mcp", "/ws/:slug", "/api/gateway/ws/:slug"}

func (a *App) routes() *edge.Edge {
	settings := a.Settings
	_, localHost, _ := strings.Cut(a.LocalURL, "://")
	settings.AllowedHosts = append(slices.Clone(settings.AllowedHosts), localHost)
	router := edge.New(edge.Options{
		Settings: settings, Ready: a.store.Ping, OpenStreams: a.gateway.OpenStreams, AnyHost: []string{license.CheckPath}, Metrics: a.metrics, Tracer: a.tracer, Log: a.log,
	})
	router.GET(edge.MetricsPath, a.serveMetrics())
	for _, path := range []string{wellknown.Path, wellknown.Path + "/*"} {
		router.GET(path, a.serveMetadata)
	}
	if settings.License.URL == "" && len(settings.License.Secret) > 0 {
		router.POST(license.CheckPath, a.serveLicenseCheck)
	}
	options := api.Options{
		Settings: settings, Gate: a.gate, Shares: a.shares, Workspaces: a.gate.Workspaces, Catalogs: a.catalogs, Licenses: a.licenses,
		Accounts: &account.Service{Log: a.audit, Finder: a.gate.Workspaces.Finder, Plans: a.gate.Workspaces.Plans, MayBuild: a.gate.Workspaces.MayBuild, Quota: a.quota}, Registry: &registry.Service{Log: a.audit, Host: a.host, People: a.gate.Workspaces}, Gateway: a.gateway, Grants: a.grants,
	}
	dashboard.Mount(router.Echo, dashboard.Options{
		Settings: a.Settings, Gate: a.gate, Grants: a.grants, Master: a.master, API: router, Issuer: a.open, LicensesOnly: a.licensesOnly,
	})
	if a.licensesOnly {
		api.MountLicenses(router.Echo, options)
		return router
	}
	for _, path := range gatewayPaths {
		a.mountWorkspace(router.Echo, path)
	}
	router.POST(trigger.Path+":id", a.serveWebhook)
	router.GET(auth.IdentityKeysPath, func(c echo.Context) error { return c.JSONBlob(http.StatusOK, a.witness.Keys) })
	api.Mount(router.Echo, options)
	return router
}

// serveMetrics takes an admin's key. The settings' own needs no database, so metrics can be read while that is down.
func (a *App) serveMetrics() echo.HandlerFunc {
	a.metrics.Gauge("open_streams", "Streams that only listen, and calls held for an answer.", a.gateway.OpenStreams)
	a.metrics.Gauge("call_records_unsaved", "Call records that are in memory only.", a.recorder.Unsaved)
	a.metrics.Counter("call_records_dropped_total", "Call records that were dropped while the store was behind.", a.recorder.Dropped)
	handler := a.metrics.Handler()
	return func(c echo.Context) error {
		if credential := auth.Credential(c.Request().Header); !a.gate.Auth.IsAdminKey(credential) {
			pass, err := a.gate.Admit(c.Request().Context(), credential, auth.API)
			if fault.Is(err, fault.Unauthenticated) {
				c.Response().Header().Set("WWW-Authenticate", wellknown.Challenge{Realm: "tollgate"}.String())
			}
			if err != nil {
				return err
			} else if !pass.Caller.Admin {
				return fault.New(fault.Forbidden, "Only an admin can read the metrics")
			}
		}
		handler.ServeHTTP(c.Response(), c.Request())
		return nil
	}
}

func (a *App) serveLicenseCheck(c echo.Context) error {
	body, err := edge.ReadBody(c.Request(), a.Settings.Limits.ManagementBody, "management_body")
	if err != nil {
		return err
	}
	answer, err := a.licenses.RespondToGateway(c.Request().Context(), license.Signed{Header: c.Request().Header, Body: body})
	if err != nil {
		return err
	}
	maps.Copy(c.Response().Header(), answer.Header)
	return c.JSONBlob(http.StatusOK, answer.Body)
}

func (a *App) serveWebhook(c echo.Context) error {
	limits := a.Settings.Limits
	body, err := edge.ReadBody(c.Request(), limits.ManagementBody, "management_body")
	if err != nil {
		return err
	}
	started, err := a.triggers.Deliver(c.Request().Context(), c.Param("id"), license.Signed{Header: c.Request().Header, Body: body},
		func() (wire.Raw, error) { return edge.JSONBody(body, limits.JSONDepth) })
	if err != nil {
		return err
	}
	return c.JSON(http.StatusAccepted, map[string]bool{"started": started})
}

func (a *App) serveMetadata(c echo.Context) error {
	metadata, err := a.gate.Metadata(c.Request().Context(), strings.TrimPrefix(c.Request().URL.Path, wellknown.Path))
	if err == nil {
		metadata.ServeHTTP(c.Response(), c.Request())
	}
	return err
}

// inWorkspace serves a route that is, or lies under, one of a workspace's URLs. below is the rest of its pattern.
func inWorkspace(below string, serve func(c echo.Context, res auth.Resource) (status int)) echo.HandlerFunc {
	return func(c echo.Context) error {
		base := strings.Replace(strings.TrimSuffix(c.Path(), below), ":slug", c.Param("slug"), 1)
		res, ok := auth.ResourceAt(base)
		if !ok {
			return echo.ErrNotFound
		}
		c.Response().Status = serve(c, res)
		return nil
	}
}

func (a *App) mountWorkspace(router *echo.Echo, path string) {
	mcp := inWorkspace("", func(c echo.Context, res auth.Resource) int {
		return a.gateway.Serve(c.Response().Writer, c.Request(), res)
	})
	router.Any(path, mcp)
	router.Any(path+"/sse", mcp)
	for _, vendor := range toolformat.Vendors {
		below := "/" + string(vendor) + "-tools"
		router.GET(path+below, inWorkspace(below, func(c echo.Context, res auth.Resource) int {
			return a.gateway.ServeTools(c.Response().Writer, c.Request(), res, vendor)
		}))
	}
	const call = "/tools/:name"
	router.POST(path+call, inWorkspace(call, func(c echo.Context, res auth.Resource) int {
		return a.gateway.ServeCall(c.Response().Writer, c.Request(), res, c.Param("name"))
	}))
}

// Routes lists every route that is served.
func (a *App) Routes() []*echo.Route { return a.router.Routes() }
