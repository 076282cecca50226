// Package apiserver serves the management API. It only translates: the rules live in the packages that it calls.
//
// Each route's Go types are also its OpenAPI description and its input check, so the three cannot drift apart.
package apiserver

import (
	"net/http"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humaecho"
	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/version"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/gateway/toolcall"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/tenant/account"
	"github.com/tollgate-mcp/tollgate/internal/tenant/connection"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

// Options is what the routes call.
type Options struct {
	Settings    config.Config
	Gate        *admission.Gate
	Shares      *edge.Shares
	Accounts    *account.Service
	Workspaces  *workspace.Service
	Registry    *registry.Service
	Connections *connection.Service
	Door        *visit.Door
	Tools       *toolcall.Service
	Catalogs    *catalog.Set
	Licenses    *licenseserver.Server
}

type server struct {
	Options
	huma huma.API
}

// Mount adds the management API to a router.
func Mount(router *echo.Echo, options Options) {
	a := newAPI(router, options)
	a.accountRoutes()
	a.workspaceRoutes()
	a.linkRoutes()
	a.tokenRoutes()
	a.secretRoutes()
	a.memberRoutes()
	a.activityRoutes()
	a.registryRoutes()
	a.programRoutes()
	a.runRoutes()
	a.controlRoutes()
	a.agentRoutes()
	a.licenseRoutes()
	a.auditRoutes()
}

// MountLicenses adds only what a license server that runs alone needs: licenses, the keys to manage them with, and the audit log.
func MountLicenses(router *echo.Echo, options Options) {
	a := newAPI(router, options)
	a.accountRoutes()
	a.licenseRoutes()
	a.auditRoutes()
}

func newAPI(router *echo.Echo, options Options) *server {
	settings := huma.DefaultConfig("Tollgate", version.String())
	settings.OpenAPIPath, settings.DocsPath, settings.SchemasPath, settings.CreateHooks = "", "", "", nil
	settings.Servers = []*huma.Server{{URL: options.Settings.PublicURL}}
	settings.Components.SecuritySchemes = map[string]*huma.SecurityScheme{
		"apiKey": {Type: "apiKey", In: "header", Name: "X-API-Key", Description: "An ak_ key"},
		"bearer": {Type: "http", Scheme: "bearer", Description: "A JWT for /api, or an ak_ key"},
		"token":  {Type: "http", Scheme: "bearer", Description: "An mwt_ token of the workspace in the path"},
	}
	a := &server{Options: options, huma: humaecho.NewV4(router, settings)}
	router.GET(api.OpenAPIPath, func(c echo.Context) error {
		edge.LimitWriting(c.Response(), a.Settings.Limits.ClientTimeout)
		return c.JSON(http.StatusOK, a.huma.OpenAPI())
	})
	return a
}
