package edge

import (
	"errors"
	"log/slog"
	"net/http"
	"strconv"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

// errorBody is how every route outside MCP tells of an error.
type errorBody struct {
	Error  string `json:"error"`
	Reason string `json:"reason,omitempty"`
}

// writeError answers with a route's error, and logs it.
func (e *Edge) writeError(err error, c echo.Context) {
	request := c.Request()
	response := c.Response()
	if response.Committed {
		return
	}
	refusal := refusalOf(err, request)
	e.options.Log.Log(request.Context(), logLevelOf(refusal), "refused",
		"route", c.Path(), "status", refusal.Status(), "reason", refusal.Error())

	if refusal.RetryAfter > 0 {
		response.Header().Set("Retry-After", strconv.FormatInt(refusal.RetrySeconds(), 10))
	}
	LimitWriting(response, e.options.Settings.Limits.ClientTimeout)
	body := errorBody{Error: refusal.Message, Reason: refusal.Reason}
	_ = c.JSON(refusal.Status(), body) // Only a client that left can make this fail.
}

// refusalOf also puts into words the router's own errors: an unknown path, or a wrong method.
func refusalOf(err error, request *http.Request) *fault.Error {
	routing, ok := errors.AsType[*echo.HTTPError](err)
	if !ok {
		return fault.From(err)
	}
	return fault.New(fault.Kind(routing.Code), "%s: %s %.200s",
		http.StatusText(routing.Code), request.Method, request.URL.Path)
}

func logLevelOf(refusal *fault.Error) slog.Level {
	switch {
	case refusal.Cause != nil:
		return slog.LevelError
	case refusal.Kind == fault.NotFound:
		return slog.LevelDebug // Clients probe for many paths that do not exist.
	}
	return slog.LevelInfo
}
