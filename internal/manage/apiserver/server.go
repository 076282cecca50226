// Package apiserver serves the management API. It only translates: the rules live in the packages that it calls.
//
// Each route's Go types are also its OpenAPI description and its input check, so the three cannot drift apart.
// A function named showX turns a stored value into its form in package api, and one named xEdit goes the other way.
package apiserver

import (
	"net/http"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humaecho"
	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/version"
	"github.com/tollgate-mcp/tollgate/internal/billing"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/gateway/toolcall"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/issuer"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/notify/outbox"
	"github.com/tollgate-mcp/tollgate/internal/tenant/account"
	"github.com/tollgate-mcp/tollgate/internal/tenant/connection"
	"github.com/tollgate-mcp/tollgate/internal/tenant/overview"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

// Options holds the services that the routes call.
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
	Overview    *overview.Service
	Outbox      *outbox.Outbox
	// Billing is nil unless the settings name a Stripe account, and Issuer unless it is the built-in one.
	Billing *billing.Service
	Issuer  *issuer.Issuer
}

// handlers has a method for each route.
type handlers struct {
	Options
	huma huma.API
	// licensesOnly is set at a license server that runs alone.
	licensesOnly bool
}

// Mount adds the management API to a router.
func Mount(router *echo.Echo, options Options) {
	h := newHandlers(router, options)
	h.accountRoutes()
	h.issuerRoutes()
	h.workspaceRoutes()
	h.linkRoutes()
	h.tokenRoutes()
	h.ownTokenRoutes()
	h.secretRoutes()
	h.memberRoutes()
	h.activityRoutes()
	h.registryRoutes()
	h.programRoutes()
	h.runRoutes()
	h.controlRoutes()
	h.agentRoutes()
	h.licenseRoutes()
	h.auditRoutes()
}

// MountLicenses adds only what a license server that runs alone needs: the licenses, the API keys to manage them
// with, and the audit log.
func MountLicenses(router *echo.Echo, options Options) {
	h := newHandlers(router, options)
	h.licensesOnly = true
	h.accountRoutes()
	if h.Issuer != nil {
		h.issuerRoutes()
	}
	h.licenseRoutes()
	h.auditRoutes()
}

// newHandlers serves the OpenAPI document, which grows with each route that is added afterwards.
func newHandlers(router *echo.Echo, options Options) *handlers {
	h := &handlers{Options: options, huma: humaecho.NewV4(router, humaConfig(options.Settings.PublicURL))}
	router.GET(api.OpenAPIPath, func(c echo.Context) error {
		edge.LimitWriting(c.Response(), h.Settings.Limits.ClientTimeout)
		return c.JSON(http.StatusOK, h.huma.OpenAPI())
	})
	return h
}

func humaConfig(publicURL string) huma.Config {
	settings := huma.DefaultConfig("Tollgate", version.String())

	// Huma is to add no routes of its own, and no $schema field to the answers.
	settings.OpenAPIPath = ""
	settings.DocsPath = ""
	settings.SchemasPath = ""
	settings.CreateHooks = nil

	settings.Servers = []*huma.Server{{URL: publicURL}}
	settings.Components.SecuritySchemes = map[string]*huma.SecurityScheme{
		"apiKey": {
			Type:        "apiKey",
			In:          "header",
			Name:        "X-API-Key",
			Description: "An ak_ key",
		},
		"bearer": {Type: "http", Scheme: "bearer", Description: "A JWT for /api, or an ak_ key"},
		"token":  {Type: "http", Scheme: "bearer", Description: "An mwt_ token of the workspace in the path"},
	}
	return settings
}
