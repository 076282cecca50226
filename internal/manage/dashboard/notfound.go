package dashboard

import (
	"errors"
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

var errNoPage = fault.New(fault.NotFound, "There is no page at this address.")

// showUnknownPaths gives a browser a page where the router would give it JSON.
func (s *site) showUnknownPaths() {
	asJSON := s.router.HTTPErrorHandler
	s.router.HTTPErrorHandler = func(err error, c echo.Context) {
		if errors.Is(err, echo.ErrNotFound) && opensPage(c.Request()) && !c.Response().Committed {
			v := s.begin(c)
			v.recognizeGuest()
			err = render(v, "problem", v.explain(errNoPage))
		}
		if err != nil {
			asJSON(err, c)
		}
	}
}

// opensPage reports whether a person is following a link. Some HTTP libraries ask for HTML unless they are told not
// to, so under /api it takes the header that only browsers send.
func opensPage(r *http.Request) bool {
	if r.Method != http.MethodGet || !strings.Contains(r.Header.Get("Accept"), "text/html") {
		return false
	}
	return !strings.HasPrefix(r.URL.Path, "/api/") || r.Header.Get("Sec-Fetch-Mode") == "navigate"
}
