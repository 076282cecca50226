// Package pages is what a person sees of the built-in issuer. They need no JavaScript.
//
// A flow leads through three steps: proving who they are (prove.go), getting a license (shop.go), and consenting
// (answer.go).
//
// The flow itself travels sealed in the pages' forms and URLs, and opens only in the browser that began it. So it is
// its own CSRF token, any replica can go on with it, and strangers who begin flows fill nothing.
package pages

import (
	"context"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/cookies"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/issuer"
	"github.com/tollgate-mcp/tollgate/internal/issuer/providers"
)

const (
	// flowPath shows a flow's next step, and takes its forms.
	flowPath = "/oauth/sign-in"
	// waitPath tells a page that waits for a license when to go on.
	waitPath = "/oauth/waiting"

	// browserCookie holds a random text that flows and mailed codes are tied to.
	browserCookie = "tollgate_browser"
	browserLife   = 365 * 24 * time.Hour
	// proofCookie finds the person who has signed in.
	proofCookie = "tollgate_person"
)

// contentPolicy has no form-action, since Chrome would apply it to the redirects that lead to providers and clients.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; frame-ancestors 'none'; img-src "

// AdmitFunc asks the gate about a person. shown says whether they will be shown a refusal.
type AdmitFunc func(ctx context.Context, person auth.Caller, res auth.Resource, shown bool) error

// Site serves the pages.
type Site struct {
	issuer  *issuer.Issuer
	admit   AdmitFunc
	shop    Shop
	jar     cookies.Site
	box     keyring.Box
	origins *http.CrossOriginProtection
	now     func() time.Time
}

// New returns the pages of an issuer.
func New(of *issuer.Issuer, admit AdmitFunc, shop Shop) *Site {
	s := &Site{
		issuer:  of,
		admit:   admit,
		shop:    shop,
		jar:     cookies.At(of.Settings.PublicURL),
		box:     of.Master.Box("sign-in flow"),
		origins: http.NewCrossOriginProtection(),
		now:     of.Audit.Now,
	}
	_ = s.origins.AddTrustedOrigin(of.Settings.PublicURL) // The settings have checked its form.
	return s
}

// Mount adds the pages to a router, each behind the middleware.
func (s *Site) Mount(router *echo.Echo, middleware ...echo.MiddlewareFunc) {
	router.GET(issuer.AuthorizePath, s.page((*visit).begin), middleware...)
	router.GET(flowPath, s.page((*visit).resume), middleware...)
	router.POST(flowPath, s.page((*visit).act), middleware...)
	router.GET(providers.CallbackPath+":name", s.page((*visit).returnFromProvider), middleware...)
	router.GET(paidPath, s.page((*visit).returnFromCheckout), middleware...)
	router.GET(waitPath, s.page((*visit).keepWaiting), middleware...)
	router.GET(staticPath+":name", serveStatic, middleware...)
}

// SignOut ends this browser's proof, and the consent behind an access token.
func (s *Site) SignOut(c echo.Context, accessToken string) error {
	v := &visit{Site: s, echo: c}
	if err := v.forgetPerson(); err != nil {
		return err
	}
	return s.issuer.EndConsentOf(v.ctx(), accessToken)
}

func (s *Site) page(serve func(*visit) error) echo.HandlerFunc {
	return func(c echo.Context) error {
		header := c.Response().Header()
		header.Set("Content-Security-Policy", contentPolicy+s.issuer.Brand.ImageSources())
		header.Set("X-Frame-Options", "DENY")
		header.Set("Cache-Control", "no-store")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "same-origin") // With no-referrer, a form's Origin would be null.
		header.Del("Access-Control-Allow-Origin")    // RFC 9700, section 2.6

		v := &visit{Site: s, echo: c, browser: s.jar.Get(c.Request(), browserCookie)}
		err := serve(v)
		if err == nil || c.Response().Committed {
			return err
		}
		return v.showProblem(err, "")
	}
}
