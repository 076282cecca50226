// Package edge is the outside of the HTTP server: what happens to every request before its route.
package edge

import (
	"context"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/telemetry"
)

// Options is what an Edge needs.
type Options struct {
	Settings config.Config
	// Ready reports whether the store can answer.
	Ready func(context.Context) error
	// OpenStreams counts the requests that only listen, which have a limit of their own.
	OpenStreams func() int64
	// AnyHost lists the paths whose requests prove themselves, and so may come by any host name.
	AnyHost []string
	// AnyOrigin lists the paths that take no cookie and trust no network, and so may be called by any page.
	AnyOrigin []string
	Metrics   *telemetry.Metrics
	Tracer    *telemetry.Tracer
	Log       *slog.Logger
}

// Edge is a router with the host and origin checks, CORS, load shedding and the health routes.
type Edge struct {
	*echo.Echo
	options  Options
	guard    *guard
	load     load
	stopping atomic.Bool
}

// New returns an Edge that has only the health routes.
func New(options Options) *Edge {
	e := &Edge{
		Echo:    echo.New(),
		options: options,
		guard:   newGuard(options),
	}
	e.HTTPErrorHandler = e.writeError
	e.IPExtractor = clientAddress(options.Settings.TrustedProxies)
	// Echo builds its chain of middleware anew for each request, so all our steps before routing are a single one.
	e.Pre(func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error { return e.observe(c, next) }
	})
	e.Use(unescapeParams)

	probeMethods := []string{http.MethodGet, http.MethodHead}
	e.Match(probeMethods, healthPath, serveHealth)
	e.Match(probeMethods, readyPath, e.serveReadiness)

	options.Metrics.Gauge("http_requests_in_flight", "HTTP requests being served, streams included.", e.load.requests.Load)
	options.Metrics.Gauge("http_connections", "Open connections of clients.", e.load.connections.Load)
	options.Metrics.Gauge("http_request_memory_bytes", "Memory that request bodies hold.", e.load.bodyBytes.Load)
	return e
}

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

// observe gives a request its id and its span, serves it, and counts it.
func (e *Edge) observe(c echo.Context, next echo.HandlerFunc) error {
	request := c.Request()
	response := c.Response()
	ctx, id := telemetry.WithRequestID(request.Context(), request.Header.Get(telemetry.RequestIDHeader))
	ctx, endSpan := e.options.Tracer.Request(ctx, request)
	*request = *request.WithContext(ctx)

	response.Header()[telemetry.RequestIDHeader] = []string{id}
	if e.stopping.Load() {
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

// LimitWriting cuts off a client that has not read the response within patience of its start.
func LimitWriting(response *echo.Response, patience time.Duration) {
	response.Before(func() {
		connection := http.NewResponseController(response.Writer)
		_ = connection.SetWriteDeadline(time.Now().Add(patience)) // Every real connection supports it.
	})
}

// dropFinalSlash serves both spellings of a path. A redirect would make clients lose their token.
func dropFinalSlash(target *url.URL) {
	if len(target.Path) > 1 {
		target.Path = strings.TrimSuffix(target.Path, "/")
		target.RawPath = strings.TrimSuffix(target.RawPath, "/")
	}
}

// unescapeParams makes a path's parameters plain text. Echo leaves them escaped if the path has an escape that Go would
// not have written, such as %40 for @, which is when RawPath is set.
func unescapeParams(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if c.Request().URL.RawPath == "" {
			return next(c)
		}
		values := c.ParamValues()
		for i, value := range values {
			if plain, err := url.PathUnescape(value); err == nil {
				values[i] = plain
			}
		}
		c.SetParamValues(values...)
		return next(c)
	}
}
