package dashboard

import (
	"errors"
	"net/http"
	"net/url"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/billing"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
)

// contentPolicy lets a page run only the dashboard's own script, and be shown in no frame.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'; img-src "

// page is one URL, whose template shows a T. Its forms post to that same URL, so a refused one is shown again in place.
type page[T any] struct {
	path string
	// template is empty for a page that only leads elsewhere.
	template string
	// public lets in a visitor who has not signed in.
	public bool
	// knowsGuest makes a public page look for a dashboard session all the same.
	knowsGuest bool
	// unlicensed lets in a visitor who has no license.
	unlicensed bool
	// inShop gives the page the shop's frame, whoever opens it.
	inShop bool
	// onHomeInstead sends a customer to their own page, which has all that this one has.
	onHomeInstead bool
	// takesFile lets an administrator's form carry a file.
	takesFile bool
	// load fills in what the template shows. It runs after the action, if there is one.
	load    func(*visit, *T)
	actions actions[T]
}

// actions are what a page's forms do, by the form's field "do". One that succeeds either ends with visit.done, or
// leaves in the T what is shown only once, such as a new token.
type actions[T any] map[string]func(*visit, *T)

func (p page[T]) mount(s *site) {
	handler := func(c echo.Context) error {
		v := s.begin(c)
		isOpen := p.public && (!p.knowsGuest || c.Request().Method == http.MethodGet)
		switch {
		case !isOpen:
			v.requireSession()
		case p.knowsGuest:
			v.recognizeGuest()
		}
		return p.show(v)
	}
	s.router.GET(p.path, handler)
	if p.actions != nil {
		s.router.POST(p.path, handler)
	}
}

// begin sets the headers of every page, and refuses a form from another site.
func (s *site) begin(c echo.Context) *visit {
	edge.LimitWriting(c.Response(), s.Settings.Limits.ClientTimeout)
	header := c.Response().Header()
	header.Set("Content-Security-Policy", contentPolicy+s.Brand.ImageSources())
	header.Set("Cache-Control", "no-store")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "same-origin") // With no-referrer, a form's Origin would be null.

	v := &visit{site: s, echo: c}
	if s.origins.Check(c.Request()) != nil {
		v.fail(fault.New(fault.Forbidden, "This form was sent from another site, so nothing was done"))
	}
	return v
}

// show answers a visit whose session has been looked at.
func (p page[T]) show(v *visit) error {
	v.inShop = p.inShop
	needsLicense := v.Unlicensed != nil && !p.unlicensed
	switch {
	case v.IsCustomer() && (needsLicense || p.onHomeInstead):
		v.redirect = "/"
	case needsLicense:
		v.redirect = billing.PagePath
	}

	var shown T
	if v.echo.Request().Method == http.MethodPost && v.going() {
		p.act(v, &shown)
	}
	if p.load != nil && v.going() {
		p.load(v, &shown)
	}
	switch {
	case v.err != nil:
		return render(v, "problem", v.explain(v.err))
	case v.echo.Response().Committed:
		return nil
	case v.redirect != "":
		return v.echo.Redirect(http.StatusSeeOther, v.redirect)
	}
	return render(v, p.template, shown)
}

// act runs the action of the form that was sent. If it fails, the page is still shown, with the refusal in the form.
func (p page[T]) act(v *visit, shown *T) {
	if p.takesFile && v.Me.Admin {
		v.readFormWithFile()
	} else {
		v.readForm()
	}

	action := p.actions[v.typed.Get("do")]
	if action == nil {
		v.fail(fault.New(fault.Invalid, "This page has no such form. Reload it"))
	}
	if v.going() {
		action(v, shown)
	}

	if v.err != nil {
		var blank T
		*shown = blank
		v.refusal = v.explain(v.err)
		v.err = nil
		v.redirect = ""
	}
}

var errBadForm = fault.New(fault.Invalid, "The form did not arrive whole. Send it again")

func (v *visit) readForm() {
	body, err := edge.ReadBody(v.echo.Request(), v.site.Settings.Limits.ManagementBody, "management_body")
	v.fail(err)
	v.typed, err = url.ParseQuery(string(body))
	if err != nil {
		v.fail(errBadForm)
	}
}

func (v *visit) readFormWithFile() {
	request := v.echo.Request()
	limits := v.site.Settings.Limits
	largest := int64(limits.LicenseImport + limits.ManagementBody)
	request.Body = http.MaxBytesReader(nil, request.Body, largest)

	// With this much memory to use, it writes no temporary file.
	err := request.ParseMultipartForm(largest)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		v.fail(fault.New(fault.TooLarge, "The file is larger than %s (limits.license_import)", limits.LicenseImport))
	} else if err != nil {
		v.fail(errBadForm)
	}
	v.typed = request.PostForm
}
