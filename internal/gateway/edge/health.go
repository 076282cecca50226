package edge

import (
	"context"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

const (
	healthPath = "/healthz"
	readyPath  = "/readyz"
	// MetricsPath is where the metrics are served.
	MetricsPath = "/metrics"

	readyTimeout = 2 * time.Second
)

var errStopping = &fault.Error{Kind: fault.Unavailable, Message: "This replica is stopping"}

// isForMonitors reports whether a path is one that monitors ask. They reach it by address, and under any load.
func isForMonitors(path string) bool {
	return path == healthPath || path == readyPath || path == MetricsPath
}

type status struct {
	Status string `json:"status"`
}

func serveHealth(c echo.Context) error {
	return c.JSON(http.StatusOK, status{Status: "ok"})
}

func (e *Edge) serveReadiness(c echo.Context) error {
	if e.stopping.Load() {
		return errStopping
	}
	ctx, cancel := context.WithTimeout(c.Request().Context(), readyTimeout)
	defer cancel()
	if err := e.options.Ready(ctx); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, status{Status: "ready"})
}

// Stopping tells proxies to send their requests elsewhere: /readyz fails, and each response closes its connection.
func (e *Edge) Stopping() { e.stopping.Store(true) }
