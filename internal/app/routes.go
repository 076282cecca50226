package app

import (
	"net/url"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/billing"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/gateway/toolformat"
	"github.com/tollgate-mcp/tollgate/internal/issuer"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiserver"
	"github.com/tollgate-mcp/tollgate/internal/manage/dashboard"
	"github.com/tollgate-mcp/tollgate/internal/manage/dashboard/sessions"
	"github.com/tollgate-mcp/tollgate/internal/tenant/trigger"
	"github.com/tollgate-mcp/tollgate/wellknown"
)

// gatewayPaths are the patterns of a workspace's URLs: the default workspace's short one, the usual one, and an alias.
var gatewayPaths = []string{"/mcp", "/ws/:slug", "/api/gateway/ws/:slug"}

func (a *App) routes() *edge.Edge {
	router := a.newEdge()
	router.GET(edge.MetricsPath, a.serveMetrics())
	router.GET(wellknown.Path, a.serveMetadata, hideFromTokenClients)
	router.GET(wellknown.Path+"/*", a.serveMetadata, hideFromTokenClients)
	a.mountIssuer(router)
	if a.Settings.License.URL == "" && len(a.Settings.License.Secret) > 0 {
		router.POST(license.CheckPath, a.serveLicenseCheck)
	}
	if a.Billing != nil {
		router.POST(billing.EventsPath, a.serveStripeEvent)
	}
	a.mountBrand(router)
	a.mountDashboard(router)
	if a.licensesOnly {
		apiserver.MountLicenses(router.Echo, a.apiOptions())
		return router
	}
	for _, path := range gatewayPaths {
		a.mountWorkspace(router.Echo, path)
	}
	router.Pre(a.guideAstray)
	router.POST(admission.RegisterPath, a.serveRegistration)
	router.POST(trigger.Path+":id", a.serveWebhook)
	router.GET(auth.IdentityKeysPath, a.serveIdentityKeys)
	apiserver.Mount(router.Echo, a.apiOptions())
	return router
}

func (a *App) newEdge() *edge.Edge {
	settings := a.Settings
	_, localHost, _ := strings.Cut(a.LocalURL, "://")
	settings.AllowedHosts = append(slices.Clone(settings.AllowedHosts), localHost)
	var anyOrigin []string
	if a.Issuer != nil {
		anyOrigin = issuer.ClientPaths
	}
	return edge.New(edge.Options{
		Settings:    settings,
		Ready:       a.Store.Ping,
		OpenStreams: a.Gateway.OpenStreams,
		AnyHost:     []string{license.CheckPath},
		AnyOrigin:   anyOrigin,
		Metrics:     a.metrics,
		Tracer:      a.tracer,
		Log:         a.log,
	})
}

func (a *App) mountDashboard(router *edge.Edge) {
	dashboard.Mount(router.Echo, dashboard.Options{
		Settings:     a.Settings,
		Gate:         a.Gate,
		Connections:  a.Connections,
		Sessions:     &sessions.Keeper{Store: a.Store, Vault: a.vault, Now: a.now},
		Master:       a.master,
		API:          router,
		Issuer:       a.toIssuers,
		SignInPages:  a.signInPages,
		Brand:        a.brand,
		Pricing:      a.pricing,
		Billing:      a.Billing,
		LicensesOnly: a.licensesOnly,
	})
}

// inWorkspace serves a route that is, or lies under, one of a workspace's URLs. below is the rest of its pattern.
func inWorkspace(below string, serve func(c echo.Context, res auth.Resource) (status int)) echo.HandlerFunc {
	return func(c echo.Context) error {
		pattern := strings.TrimSuffix(c.Path(), below)
		base := strings.Replace(pattern, ":slug", url.PathEscape(c.Param("slug")), 1)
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
		return a.Gateway.Serve(c.Response().Writer, c.Request(), res)
	})
	router.Any(path, mcp)
	router.Any(path+"/sse", mcp)
	for _, vendor := range toolformat.Vendors {
		below := "/" + string(vendor) + "-tools"
		router.GET(path+below, inWorkspace(below, func(c echo.Context, res auth.Resource) int {
			return a.Gateway.ServeTools(c.Response().Writer, c.Request(), res, vendor)
		}))
	}
	const call = "/tools/:name"
	router.POST(path+call, inWorkspace(call, func(c echo.Context, res auth.Resource) int {
		return a.Gateway.ServeCall(c.Response().Writer, c.Request(), res, c.Param("name"))
	}))
}

// Routes lists every route that is served.
func (a *App) Routes() []*echo.Route { return a.router.Routes() }
