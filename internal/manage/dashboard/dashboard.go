// Package dashboard serves the pages on which people manage Tollgate in a browser, and customers their accounts.
//
// The pages call the management API inside the process, with the visitor's own credential, so they can neither do
// more than a script nor answer differently. Start reading at page, which is one URL, and visit, which is one request.
package dashboard

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/brand"
	"github.com/tollgate-mcp/tollgate/internal/base/cookies"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/billing"
	"github.com/tollgate-mcp/tollgate/internal/billing/pricing"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/issuer/pages"
	"github.com/tollgate-mcp/tollgate/internal/manage/dashboard/sessions"
	"github.com/tollgate-mcp/tollgate/internal/tenant/connection"
)

// Options is what the dashboard needs.
type Options struct {
	Settings    config.Config
	Brand       *brand.Brand
	Gate        *admission.Gate
	Connections *connection.Service
	Sessions    *sessions.Keeper
	Master      keyring.Master
	// API serves the management API.
	API http.Handler
	// Issuer reaches oauth.issuer.
	Issuer http.RoundTripper
	// SignInPages is nil unless the issuer is the built-in one.
	SignInPages *pages.Site
	// Pricing is nil if the licenses are kept elsewhere.
	Pricing *pricing.Source
	// Billing is nil unless the settings name a Stripe account.
	Billing *billing.Service
	// LicensesOnly leaves out the pages that a license server has nothing for.
	LicensesOnly bool
}

// site is what all of the dashboard's pages share.
type site struct {
	Options
	router *echo.Echo
	api    *http.Client
	jar    cookies.Site
	// cookies seals the values that browsers keep for the dashboard.
	cookies keyring.Box
	// origins refuses the forms that other sites send, so that a form needs no CSRF token.
	origins *http.CrossOriginProtection
	issuer  issuerClient
}

// Mount adds the dashboard to a router.
func Mount(router *echo.Echo, options Options) {
	s := &site{
		Options: options,
		router:  router,
		api:     &http.Client{Transport: edge.InProcess{Handler: options.API}},
		jar:     cookies.At(options.Settings.PublicURL),
		cookies: options.Master.Box("cookie"),
		origins: http.NewCrossOriginProtection(),
	}
	// Behind a proxy that rewrites Host, that alone shows an older browser's request to be the dashboard's own.
	_ = s.origins.AddTrustedOrigin(s.Settings.PublicURL) // The settings have checked its form.

	router.GET(staticPath+":name", s.serveStatic)
	s.showUnknownPaths()
	s.mountLogin()
	s.mountHome()
	s.mountAccount()
	s.mountLicenses()
	s.mountLicenseImport()
	if s.Pricing != nil {
		s.mountBilling()
	}
	s.mountSales()
	s.mountAudit()
	if s.LicensesOnly {
		return
	}

	s.mountConnect()
	s.mountWorkspaces()
	s.mountServers()
	s.mountLink()
	s.mountTools()
	s.mountTokens()
	s.mountSecrets()
	s.mountMembers()
	s.mountAnalytics()
	s.mountRegistry()
	s.mountPrograms()
}
