package pages

import (
	"bytes"
	"embed"
	"html/template"
	"net/http"
	"net/url"
	"path"
	"sync"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/brand"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/names"
	"github.com/tollgate-mcp/tollgate/internal/billing/pricing"
	"github.com/tollgate-mcp/tollgate/internal/issuer"
	"github.com/tollgate-mcp/tollgate/internal/issuer/clients"
	"github.com/tollgate-mcp/tollgate/internal/issuer/providers"
)

const staticPath = "/oauth/static/"

//go:embed templates static
var files embed.FS

// templates are parsed at their first use, so that a gateway with another issuer never pays for them.
var templates = sync.OnceValue(func() *template.Template {
	return template.Must(template.ParseFS(files, "templates/*.html"))
})

// staticTypes are listed because the system's own table may be missing or wrong.
var staticTypes = map[string]string{".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8"}

func serveStatic(c echo.Context) error {
	name := c.Param("name")
	content, err := files.ReadFile("static/" + name)
	if err != nil {
		return echo.ErrNotFound
	}
	c.Response().Header().Set("Cache-Control", "public, max-age=300")
	return c.Blob(http.StatusOK, staticTypes[path.Ext(name)], content)
}

// view is what a template sees.
type view struct {
	// Title is set by each page, through Titled.
	Title     string
	Brand     *brand.Brand
	Settings  *config.Config
	Providers []*providers.Provider

	// Flow is nil on a page that belongs to none. Sealed is its form for fields and URLs.
	Flow   *flow
	Sealed string
	// Form is what was posted last, and Failure why that did not work.
	Form    url.Values
	Failure *fault.Error

	Visitor issuer.Visitor
	// Obstacle is why the gate would refuse them, and MayGoOn whether they may connect all the same.
	Obstacle *fault.Error
	MayGoOn  bool
	Offer    offer
	// ReturnURL brings a client its error.
	ReturnURL string
}

func (v *visit) view(failure error) view {
	shown := view{
		Brand:     v.issuer.Brand,
		Settings:  &v.issuer.Settings,
		Providers: v.issuer.Providers,
		Flow:      v.flow,
		Form:      v.form,
	}
	if v.flow != nil {
		shown.Sealed = v.sealedFlow()
	}
	if failure != nil {
		shown.Failure = v.issuer.Explain(v.echo, failure)
	}
	return shown
}

// Titled returns the view with a title.
func (v view) Titled(title string) view {
	v.Title = title
	return v
}

// ForOwnPage reports whether the client is the customer's own page, which they do not think of as one.
func (v view) ForOwnPage() bool {
	isCustomer := v.Settings.License.Holders == config.HoldersCustomers && !v.Visitor.Admin
	return isCustomer && v.Flow.ClientID == clients.DashboardID
}

// ShopElsewhere returns license.help_url, unless that is the price list which the page has itself.
func (v view) ShopElsewhere() string { return pricing.Elsewhere(*v.Settings) }

// OnlyKeys reports whether an API key is the only way to sign in.
func (v view) OnlyKeys() bool { return v.Settings.SignIn.OnlyKeys() }

// ForManagement reports whether the client asks for the management API.
func (v view) ForManagement() bool { return v.Flow.Resource == auth.API.Path }

// ReturnsToDevice reports whether the answer goes to a program, and not to a web site.
func (v view) ReturnsToDevice() bool { return !v.Flow.ByHand && !isWebSite(v.Flow.RedirectURI) }

// HostOf returns the part of a URL that says who gets what is sent there.
func (view) HostOf(location string) string {
	parsed, err := url.Parse(location)
	if err != nil || !names.IsHTTPURL(location) {
		return location
	}
	return parsed.Host
}

func (v *visit) showProblem(err error, returnURL string) error {
	shown := v.view(err)
	shown.ReturnURL = returnURL
	return v.render("problem", shown)
}

// render sends nothing until the whole page is made, so that a failure leaves no half page.
func (v *visit) render(name string, shown view) error {
	var body bytes.Buffer
	if err := templates().ExecuteTemplate(&body, name+".html", shown); err != nil {
		return err
	}
	status := http.StatusOK
	switch {
	case shown.Failure == nil:
	case shown.Failure.Kind == fault.Unauthenticated:
		status = http.StatusBadRequest // A 401 would need a challenge.
	default:
		status = shown.Failure.Status()
	}
	return v.echo.HTMLBlob(status, body.Bytes())
}
