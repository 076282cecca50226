package app

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/internal/account"
	"github.com/tollgate-mcp/tollgate/internal/adapter"
	"github.com/tollgate-mcp/tollgate/internal/api"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/edge"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/registry"
	"github.com/tollgate-mcp/tollgate/wellknown"
)

var gatewayPaths = []string{"/mcp", "/ws/:slug", "/api/gateway/ws/:slug"}

func (a *App) routes() *echo.Echo {
	settings := a.Settings
	settings.AllowedHosts = append(slices.Clone(settings.AllowedHosts), strings.TrimPrefix(a.LocalURL, "http://"))
	router := edge.New(settings, a.store.Ping, a.log, license.CheckPath)
	for _, path := range []string{wellknown.Path, wellknown.Path + "/*"} {
		router.GET(path, a.serveMetadata)
	}
	if settings.License.URL == "" && len(settings.License.Secret) > 0 {
		router.POST(license.CheckPath, a.serveLicenseCheck)
	}
	options := api.Options{
		Settings: settings, Gate: a.gate, Rate: a.rate, Workspaces: a.gate.Workspaces, Catalogs: a.catalogs, Licenses: a.licenses,
		Accounts: &account.Service{Log: a.audit, Plans: a.gate.Workspaces.Plans, Quota: a.quota}, Registry: &registry.Service{Log: a.audit},
	}
	if a.licensesOnly {
		api.MountLicenses(router, options)
		return router
	}
	for _, path := range gatewayPaths {
		a.mountWorkspace(router, path)
	}
	api.Mount(router, options)
	return router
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

func (a *App) serveMetadata(c echo.Context) error {
	metadata, err := a.gate.Metadata(c.Request().Context(), strings.TrimPrefix(c.Request().URL.Path, wellknown.Path))
	if err == nil {
		metadata.ServeHTTP(c.Response(), c.Request())
	}
	return err
}

// inWorkspace serves a route that is, or lies under, one of a workspace's URLs. below is the rest of its pattern.
func inWorkspace(below string, serve func(c echo.Context, res auth.Resource)) echo.HandlerFunc {
	return func(c echo.Context) error {
		base := strings.Replace(strings.TrimSuffix(c.Path(), below), ":slug", c.Param("slug"), 1)
		res, ok := auth.ResourceAt(base)
		if !ok {
			return echo.ErrNotFound
		}
		serve(c, res)
		return nil
	}
}

func (a *App) mountWorkspace(router *echo.Echo, path string) {
	mcp := inWorkspace("", func(c echo.Context, res auth.Resource) { a.gateway.Serve(c.Response().Writer, c.Request(), res) })
	router.Any(path, mcp)
	router.Any(path+"/sse", mcp)
	for _, vendor := range adapter.Vendors {
		below := "/" + string(vendor) + "-tools"
		router.GET(path+below, inWorkspace(below, func(c echo.Context, res auth.Resource) {
			a.gateway.ServeTools(c.Response().Writer, c.Request(), res, vendor)
		}))
	}
	const call = "/tools/:name"
	router.POST(path+call, inWorkspace(call, func(c echo.Context, res auth.Resource) {
		a.gateway.ServeCall(c.Response().Writer, c.Request(), res, c.Param("name"))
	}))
}

// Routes lists every route that is served.
func (a *App) Routes() []*echo.Route { return a.router.Routes() }
