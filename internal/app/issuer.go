package app

import (
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/issuer"
	"github.com/tollgate-mcp/tollgate/internal/issuer/pages"
	"github.com/tollgate-mcp/tollgate/internal/manage/dashboard"
	"github.com/tollgate-mcp/tollgate/internal/notify/mailer"
)

// wireIssuer comes after the gate, which the sign-in pages ask about each person.
func (p *Parts) wireIssuer() {
	if !p.Settings.OAuth.Builtin() {
		return
	}
	p.Issuer = issuer.New(issuer.Options{
		Settings:      p.Settings,
		Brand:         p.brand,
		Audit:         p.Audit,
		Auth:          p.Auth,
		Licenses:      p.checker,
		Rate:          p.Rate,
		Master:        p.master,
		RequireSignIn: p.Gate.RequireSignIn,
		DashboardPath: dashboard.CallbackPath,
		Open:          p.network.open,
		Guarded:       p.network.guarded,
		SendMail:      p.sendMail,
		Log:           p.log,
	})
	p.signInPages = pages.New(p.Issuer, p.Gate.AdmitInPerson, pages.Shop{Pricing: p.pricing, Licenses: p.Licenses})
}

func (p *Parts) wireMail() {
	if p.sendMail == nil && p.Settings.Mail.URL != "" {
		p.Mailer = mailer.New(p.Settings.Mail, p.Settings.PublicURL)
		p.sendMail = p.Mailer.Send
	}
	if p.sendMail != nil && p.brand.IsSet {
		p.sendMail = mailer.Dressed(p.sendMail, p.brand)
	}
}

func (a *App) mountIssuer(router *edge.Edge) {
	if a.Issuer == nil {
		return
	}
	a.toIssuers.own = router
	limit := a.limitWriting
	router.GET(issuer.MetadataPath, a.Issuer.ServeMetadata, limit, hideFromTokenClients)
	router.GET(issuer.KeysPath, a.Issuer.ServeKeys, limit)
	router.POST(issuer.RegisterPath, a.Issuer.ServeRegistration, limit)
	router.POST(issuer.TokenPath, a.Issuer.ServeToken, limit)
	router.POST(issuer.RevokePath, a.Issuer.ServeRevocation, limit)
	a.signInPages.Mount(router.Echo, limit)
}

// issuerRoute reaches the issuers that an administrator has named. It reaches the built-in one inside this process,
// which may have no way to its own public URL.
type issuerRoute struct {
	outside   http.RoundTripper
	publicURL string
	// own is nil unless the issuer is the built-in one.
	own http.Handler
}

func (r *issuerRoute) RoundTrip(request *http.Request) (*http.Response, error) {
	if r.own != nil && request.URL.Scheme+"://"+request.URL.Host == r.publicURL {
		return edge.InProcess{Handler: r.own}.RoundTrip(request)
	}
	return r.outside.RoundTrip(request)
}
