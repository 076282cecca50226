// Package edge is the outside of the HTTP server: what happens to every request before its route.
package edge

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/telemetry"
)

const (
	healthPath = "/healthz"
	readyPath  = "/readyz"
	// MetricsPath is served under any load, like the probes.
	MetricsPath = "/metrics"

	readyTimeout = 2 * time.Second
)

// Options is what an Edge needs.
type Options struct {
	Settings config.Config
	// Ready asks the store.
	Ready func(context.Context) error
	// OpenStreams counts the requests that only listen, which have a limit of their own.
	OpenStreams func() int64
	// AnyHost lists the paths whose requests prove themselves, and so may come by any host name.
	AnyHost []string
	Metrics *telemetry.Metrics
	Tracer  *telemetry.Tracer
	Log     *slog.Logger
}

// Edge is a router with the host and origin checks, CORS, load shedding and the health routes.
type Edge struct {
	*echo.Echo
	options  Options
	guard    *guard
	load     load
	stopping atomic.Bool
}

var errStopping = &fault.Error{Kind: fault.Unavailable, Message: "This replica is stopping"}

// New returns an Edge.
func New(options Options) *Edge {
	e := &Edge{Echo: echo.New(), options: options, guard: newGuard(options.Settings, append(options.AnyHost, healthPath, readyPath, MetricsPath))}
	e.HTTPErrorHandler = e.writeError
	// Echo builds its chain anew for each request, so the steps are one link.
	e.Pre(func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error { return e.observe(c, next) }
	})
	probes := []string{http.MethodGet, http.MethodHead}
	e.Match(probes, healthPath, func(c echo.Context) error { return c.JSON(http.StatusOK, status{"ok"}) })
	e.Match(probes, readyPath, func(c echo.Context) error {
		if e.stopping.Load() {
			return errStopping
		}
		ctx, cancel := context.WithTimeout(c.Request().Context(), readyTimeout)
		defer cancel()
		if err := options.Ready(ctx); err != nil {
			return err
		}
		return c.JSON(http.StatusOK, status{"ready"})
	})
	options.Metrics.Gauge("http_requests_in_flight", "HTTP requests being served, streams included.", e.load.requests.Load)
	options.Metrics.Gauge("http_connections", "Open connections of clients.", e.load.connections.Load)
	return e
}

// Stopping tells proxies to send their requests elsewhere: /readyz fails, and each response closes its connection.
func (e *Edge) Stopping() { e.stopping.Store(true) }

// NewServer returns the HTTP server. It has no WriteTimeout, which would cut long calls: each write sets its own deadline.
func (e *Edge) NewServer() *http.Server {
	patience := e.options.Settings.Limits.ClientTimeout
	return &http.Server{
		Handler:           e,
		ReadHeaderTimeout: min(10*time.Second, patience),
		ReadTimeout:       patience,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ConnState:         e.countConnection,
		ErrorLog:          slog.NewLogLogger(e.options.Log.Handler(), slog.LevelWarn),
	}
}

// observe gives a request its id and its span, and counts it.
func (e *Edge) observe(c echo.Context, next echo.HandlerFunc) error {
	request, response := c.Request(), c.Response()
	ctx, id := telemetry.WithRequestID(request.Context(), request.Header.Get(telemetry.RequestIDHeader))
	ctx, endSpan := e.options.Tracer.Request(ctx, request)
	*request = *request.WithContext(ctx)
	if response.Header()[telemetry.RequestIDHeader] = []string{id}; e.stopping.Load() {
		response.Header().Set("Connection", "close")
	}
	dropFinalSlash(request.URL)
	if err := e.shed(c, next); err != nil {
		c.Error(err)
	}
	endSpan(c.Path(), response.Status)
	e.options.Metrics.Answered(c.Path(), response.Status)
	if log := e.options.Log; log.Enabled(ctx, slog.LevelDebug) {
		log.DebugContext(ctx, "answered", "method", request.Method, "route", c.Path(), "status", response.Status)
	}
	return nil
}

// LimitWriting cuts off a client that has not read the response so long after it began.
func LimitWriting(response *echo.Response, patience time.Duration) {
	response.Before(func() {
		_ = http.NewResponseController(response.Writer).SetWriteDeadline(time.Now().Add(patience)) // Every real connection supports it.
	})
}

type status struct {
	Status string `json:"status"`
}

// dropFinalSlash serves both spellings of a path. A redirect would make clients lose their token.
func dropFinalSlash(target *url.URL) {
	if len(target.Path) > 1 {
		target.Path, target.RawPath = strings.TrimSuffix(target.Path, "/"), strings.TrimSuffix(target.RawPath, "/")
	}
}

func (e *Edge) writeError(err error, c echo.Context) {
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
	level := slog.LevelInfo
	if refusal.Cause != nil {
		level = slog.LevelError
	} else if refusal.Kind == fault.NotFound {
		level = slog.LevelDebug // Clients probe for many paths that do not exist.
	}
	e.options.Log.Log(c.Request().Context(), level, "refused", "route", c.Path(), "status", refusal.Status(), "reason", refusal.Error())
	LimitWriting(c.Response(), e.options.Settings.Limits.ClientTimeout)
	body := map[string]string{"error": refusal.Message}
	if refusal.Reason != "" {
		body["reason"] = refusal.Reason
	}
	_ = c.JSON(refusal.Status(), body) // Only a client that left can make this fail.
}
