// Package edge is the outside of the HTTP server: what happens to every request before its route.
package edge

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/fault"
)

const (
	healthPath = "/healthz"
	readyPath  = "/readyz"

	readyTimeout = 2 * time.Second
)

// New returns a router with the host and origin checks, CORS and the health routes. ready asks the store.
// signed lists the paths whose requests prove themselves, and so may come by any host name.
func New(settings config.Config, ready func(context.Context) error, log *slog.Logger, signed ...string) *echo.Echo {
	router := echo.New()
	router.HTTPErrorHandler = func(err error, c echo.Context) { writeError(c, err, log) }
	router.Pre(dropFinalSlash, newGuard(settings, append(signed, healthPath, readyPath)).middleware)
	probes := []string{http.MethodGet, http.MethodHead}
	router.Match(probes, healthPath, func(c echo.Context) error { return c.JSON(http.StatusOK, status{"ok"}) })
	router.Match(probes, readyPath, func(c echo.Context) error {
		ctx, cancel := context.WithTimeout(c.Request().Context(), readyTimeout)
		defer cancel()
		if err := ready(ctx); err != nil {
			return err
		}
		return c.JSON(http.StatusOK, status{"ready"})
	})
	return router
}

// Server returns an HTTP server for handler. It has no WriteTimeout, which would cut long calls: each write sets its own deadline.
func Server(handler http.Handler, log *slog.Logger) *http.Server {
	return &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       time.Minute,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}
}

type status struct {
	Status string `json:"status"`
}

// dropFinalSlash serves both spellings of a path. A redirect would make clients lose their token.
func dropFinalSlash(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if url := c.Request().URL; len(url.Path) > 1 {
			url.Path, url.RawPath = strings.TrimSuffix(url.Path, "/"), strings.TrimSuffix(url.RawPath, "/")
		}
		return next(c)
	}
}

func writeError(c echo.Context, err error, log *slog.Logger) {
	if c.Response().Committed {
		return
	}
	refusal := fault.From(err)
	if routing, ok := errors.AsType[*echo.HTTPError](err); ok {
		refusal = fault.New(fault.Kind(routing.Code), "%s: %s %.200s", http.StatusText(routing.Code), c.Request().Method, c.Request().URL.Path)
	}
	if refusal.RetryAfter > 0 {
		c.Response().Header().Set("Retry-After", strconv.FormatInt(refusal.RetrySeconds(), 10))
	}
	if refusal.Cause != nil {
		log.Error("request failed", "route", c.Path(), "error", refusal)
	}
	_ = c.JSON(refusal.Status(), map[string]string{"error": refusal.Message}) // Only a client that left can make this fail.
}
