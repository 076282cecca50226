package pages

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/base/names"
	"github.com/tollgate-mcp/tollgate/internal/issuer"
	"github.com/tollgate-mcp/tollgate/internal/issuer/clients"
	"github.com/tollgate-mcp/tollgate/internal/issuer/mailcode"
	"github.com/tollgate-mcp/tollgate/internal/issuer/providers"
)

// flow is a request that waits for its answer, and how far the person has come with it.
type flow struct {
	issuer.Request
	Expires time.Time
	// Choosing is set once the person has asked to use another account.
	Choosing bool `json:",omitempty"`
	// Doubt says why a provider's word was not enough. From is who it said they are, if a code is to bind that.
	Doubt string            `json:",omitempty"`
	From  *providers.Person `json:",omitempty"`
	// Email is the address that a code was asked for, and Mailed what came of that.
	Email  string           `json:",omitempty"`
	Mailed mailcode.Outcome `json:",omitempty"`
	// WithoutLicense is set once the person has chosen to go on without one.
	WithoutLicense bool `json:",omitempty"`
	// Receipt names the checkout that they have come back from, until its payment is settled.
	Receipt string `json:",omitempty"`
}

// restart forgets how far the person has come.
func (f *flow) restart() { *f = flow{Request: f.Request, Expires: f.Expires, Choosing: f.Choosing} }

func (f *flow) resource() auth.Resource {
	res, _ := auth.ResourceAt(f.Resource) // The issuer has checked it.
	return res
}

// visit is one request for a page.
type visit struct {
	*Site
	echo echo.Context
	// browser is the secret in browserCookie.
	browser string
	// flow is nil until one has been begun or opened.
	flow *flow
	// form is what was posted, or nil.
	form url.Values
}

func (v *visit) ctx() context.Context { return v.echo.Request().Context() }

var errLost = fault.New(fault.Invalid, "This sign-in was begun in another browser, or too long ago, or this browser "+
	"keeps no cookies. Start it again from your client")

func (v *visit) open(sealed string) error {
	opened, ok := keyring.OpenAt[flow](v.box, sealed, v.now(), flowPath, v.browser)
	if !ok || v.browser == "" {
		return errLost
	}
	v.flow = &opened
	return nil
}

func (v *visit) sealedFlow() string {
	sealed, _ := keyring.SealUntil(v.box, v.flow, v.flow.Expires, flowPath, v.browser) // A flow always encodes.
	return sealed
}

// leave uses 303, so that no browser posts a form again to where it is sent (RFC 9700, section 4.12).
func (v *visit) leave(location string) error { return v.echo.Redirect(http.StatusSeeOther, location) }

// goOn leads to the flow's next step.
func (v *visit) goOn() error { return v.leave(flowPath + "?flow=" + v.sealedFlow()) }

// begin takes a client's authorization request.
func (v *visit) begin() error {
	query, err := url.ParseQuery(v.echo.Request().URL.RawQuery)
	if err != nil {
		return fault.New(fault.Invalid, "The client's request is malformed: its query cannot be read")
	}
	request, err := v.issuer.ReadRequest(v.ctx(), query, issuer.NetworkOf(v.echo))
	if err != nil {
		return v.reject(request, err)
	}
	if v.browser == "" {
		v.browser = keyring.NewSecret("")
		v.jar.Set(v.echo.Response(), browserCookie, v.browser, browserLife)
	}
	v.flow = &flow{Request: request, Expires: v.now().Add(issuer.RequestLife), Choosing: !request.ProvedSince.IsZero()}
	return v.showStep(nil)
}

// reject tells the client of a bad request. Anyone can register any web site, so the browser is sent to one only by
// a click. Otherwise this would be an open redirector (RFC 9700, section 4.11.2).
func (v *visit) reject(request issuer.Request, err error) error {
	if request.RedirectURI == "" {
		return err
	}
	location := v.issuer.Refusal(request, fault.From(err))
	if request.ByHand || !isWebSite(request.RedirectURI) {
		_ = v.issuer.Explain(v.echo, err) // It is called for its log line: the client gets the words in the location.
		return v.leave(location)
	}
	return v.showProblem(err, location)
}

func isWebSite(uri string) bool { return names.IsHTTPURL(uri) && !clients.IsLoopback(uri) }

func (v *visit) resume() error {
	if err := v.open(v.echo.QueryParam("flow")); err != nil {
		return err
	}
	return v.showStep(nil)
}

// actions are what the forms do, by their field "do".
var actions = map[string]func(*visit) error{
	"provider": (*visit).leaveForProvider,
	"mail":     (*visit).askForCode,
	"code":     (*visit).enterCode,
	"key":      (*visit).enterKey,
	"back":     (*visit).goBack,
	"switch":   (*visit).switchAccount,
	"check":    (*visit).goOn,
	"checkout": (*visit).checkOut,
	"portal":   (*visit).openPortal,
	"redeem":   (*visit).redeemKey,
	"skip":     (*visit).goOnWithoutLicense,
	"allow":    (*visit).allow,
	"deny":     (*visit).deny,
}

// act takes a form. If that fails, its step is shown again with the reason.
func (v *visit) act() (err error) {
	if v.origins.Check(v.echo.Request()) != nil {
		return fault.New(fault.Forbidden, "This form was sent from another site, so nothing was done")
	}
	v.form, err = issuer.ReadForm(v.echo.Request())
	if err != nil {
		return err
	}
	if err := v.open(v.form.Get("flow")); err != nil {
		return err
	}
	action := actions[v.form.Get("do")]
	if action == nil {
		return fault.New(fault.Invalid, "This page has no such form")
	}
	if err := action(v); err != nil {
		return v.showStep(err)
	}
	return nil
}

// showStep shows the first step that is not done. failure is why the last form did not work, or nil.
func (v *visit) showStep(failure error) error {
	v.readReceipt()
	shown := v.view(failure)
	visitor, err := v.visitor()
	switch {
	case errors.Is(err, issuer.ErrNotProved) && v.flow.Email != "":
		return v.render("code", shown)
	case errors.Is(err, issuer.ErrNotProved):
		return v.render("ways", shown)
	case err != nil:
		return err
	}

	shown.Visitor = visitor
	shown.Obstacle, err = v.obstacle(visitor, true)
	switch {
	case err != nil:
		return err
	case shown.Obstacle != nil:
		return v.showObstacle(shown)
	}
	return v.render("consent", shown)
}

func (v *visit) showObstacle(shown view) (err error) {
	shown.MayGoOn = v.mayGoOnDespite(shown.Obstacle)
	shown.Offer, err = v.offerTo(shown.Visitor, shown.Obstacle)
	switch {
	case err != nil:
		return err
	case shown.Offer.Pending:
		return v.render("pending", shown)
	case shown.Offer.TakesKeys:
		return v.render("plans", shown)
	}
	return v.render("license", shown)
}

func (v *visit) visitor() (issuer.Visitor, error) {
	return v.issuer.Recall(v.ctx(), v.jar.Get(v.echo.Request(), proofCookie), v.flow.Request)
}
