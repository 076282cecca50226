package dashboard

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// visit is one request for a page. Its first error sticks and makes later calls of the API do nothing, so pages need
// not check each. Templates use its exported names.
type visit struct {
	site *site
	echo echo.Context

	// SignedIn is set once the dashboard session has passed the gate, which then gives Me and License.
	SignedIn bool
	Me       auth.Caller
	License  license.Answer
	// Unlicensed says why a visitor who has signed in has no license. They see only the page where they can get one.
	Unlicensed *fault.Error
	// client calls the API as the visitor.
	client apiclient.Client

	// inShop is the page's.
	inShop bool

	// typed is the form that was sent, or nil.
	typed url.Values
	// err is the first failure. The page that says so is shown in place of the one that was asked for.
	err error
	// redirect is where the browser goes next, if it is set.
	redirect string
	// refusal is why the form that was sent has failed, and refusalShown is set once a form on the page has said so.
	refusal      *fault.Error
	refusalShown bool
	// status is the answer's, 200 unless set.
	status int
}

func (v *visit) ctx() context.Context { return v.echo.Request().Context() }

// Now is the server's time.
func (v *visit) Now() time.Time { return v.site.Gate.Auth.Now() }

// going reports whether the visit has not failed, been sent elsewhere or been answered.
func (v *visit) going() bool { return v.err == nil && v.redirect == "" && !v.echo.Response().Committed }

// fail keeps err if it is the first. It does nothing with nil.
func (v *visit) fail(err error) {
	if v.err == nil {
		v.err = err
	}
}

// done ends an action, and tells of it on the page that follows.
func (v *visit) done(notice string) { v.doneAt(v.echo.Request().URL.RequestURI(), notice) }

// doneAt is done for an action that leads to another page.
func (v *visit) doneAt(path, notice string) {
	if v.err == nil {
		v.redirect = path
		v.tell(notice)
	}
}

// explain turns an error into what the visitor may read, and gives the page its status.
func (v *visit) explain(err error) *fault.Error {
	var refusal *fault.Error
	if answer, ok := errors.AsType[*apiclient.Error](err); ok {
		refusal = fault.New(fault.Kind(answer.Status), "%s", answer.Message)
	} else {
		refusal = v.site.Gate.Refuse(v.ctx(), http.Header{}, auth.API, err)
	}
	if refusal.Kind == fault.Unavailable || refusal.RetryAfter > 0 {
		seconds := max(1, refusal.RetrySeconds())
		v.echo.Response().Header().Set("Retry-After", strconv.FormatInt(seconds, 10))
	}
	v.status = refusal.Status()
	return refusal
}

// param returns a segment of the path, as text.
func (v *visit) param(name string) string { return v.echo.Param(name) }

// Query returns a parameter of the page's URL.
func (v *visit) Query(name string) string { return v.echo.QueryParam(name) }

// With returns the first page of this URL with a parameter changed, or removed if value is empty.
func (v *visit) With(name, value string) string {
	target := *v.echo.Request().URL
	query := target.Query()
	query.Del(offsetParam)
	if value == "" {
		query.Del(name)
	} else {
		query.Set(name, value)
	}
	target.RawQuery = query.Encode()
	return target.RequestURI()
}
