package app

import (
	"net/http"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/internal/api"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/edge"
	"github.com/tollgate-mcp/tollgate/wellknown"
)

var gatewayPaths = []string{"/mcp", "/ws/:slug", "/api/gateway/ws/:slug"}

func (a *App) routes() http.Handler {
	settings := a.Settings
	settings.AllowedHosts = append(slices.Clone(settings.AllowedHosts), strings.TrimPrefix(a.LocalURL, "http://"))
	router := edge.New(settings, a.store.Ping, a.log)
	for _, path := range []string{wellknown.Path, wellknown.Path + "/*"} {
		router.GET(path, a.serveMetadata)
	}
	for _, path := range gatewayPaths {
		router.Any(path, a.serveMCP)
		router.Any(path+"/sse", a.serveMCP)
	}
	api.Mount(router, api.Options{Gate: a.gate, Workspaces: a.gate.Workspaces, Licenses: a.licenses, Limits: settings.Limits})
	return router
}

func (a *App) serveMetadata(c echo.Context) error {
	metadata, err := a.gate.Metadata(c.Request().Context(), strings.TrimPrefix(c.Request().URL.Path, wellknown.Path))
	if err == nil {
		metadata.ServeHTTP(c.Response(), c.Request())
	}
	return err
}

func (a *App) serveMCP(c echo.Context) error {
	res, ok := auth.ResourceAt(c.Request().URL.Path)
	if !ok {
		return echo.ErrNotFound
	}
	a.gateway.Serve(c.Response().Writer, c.Request(), res)
	return nil
}
