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

// visit is one request for a page. Its first error sticks and makes later calls do nothing, so pages need not check each.
// Templates use its exported names.
type visit struct {
	site *site
	echo echo.Context
	// SignedIn is set once the session has passed the gate, which then gives Me and License.
	SignedIn bool
	Me       auth.Caller
	License  license.Answer
	client   apiclient.Client

	typed    url.Values
	err      error
	redirect string
	// refusal is why the form that was sent has failed.
	refusal      *fault.Error
	refusalShown bool
	status       int
}

func (v *visit) ctx() context.Context { return v.echo.Request().Context() }

// Now is the server's time.
func (v *visit) Now() time.Time { return v.site.Gate.Auth.Now() }

func (v *visit) going() bool { return v.err == nil && v.redirect == "" }

func (v *visit) fail(err error) {
	if v.err == nil {
		v.err = err
	}
}

// done ends an action, and tells of it on the page that follows.
func (v *visit) done(notice string) { v.doneAt(v.echo.Request().URL.RequestURI(), notice) }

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
	if refusal.Kind == fault.Unavailable {
		v.echo.Response().Header().Set("Retry-After", strconv.FormatInt(max(1, refusal.RetrySeconds()), 10))
	}
	v.status = refusal.Status()
	return refusal
}

// param returns a segment of the path. Echo leaves it escaped if the path has an unusual escape.
func (v *visit) param(name string) string {
	segment := v.echo.Param(name)
	if plain, err := url.PathUnescape(segment); err == nil && v.echo.Request().URL.RawPath != "" {
		return plain
	}
	return segment
}

// Query returns a parameter of the page's URL.
func (v *visit) Query(name string) string { return v.echo.QueryParam(name) }

// With returns the first page of this URL with a parameter changed.
func (v *visit) With(name, value string) string {
	target := *v.echo.Request().URL
	query := target.Query()
	query.Del(offsetParam)
	if query.Set(name, value); value == "" {
		query.Del(name)
	}
	target.RawQuery = query.Encode()
	return target.RequestURI()
}
