// Package telemetry shows what a running Tollgate does: with Prometheus metrics, OpenTelemetry traces, and request ids
// in the log.
package telemetry

import (
	"net/http"
	"runtime"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/tollgate-mcp/tollgate/internal/base/version"
)

// namespace goes before each metric's name, and names the service in traces.
const namespace = "tollgate"

// Metrics counts what one process does. No label's value comes from a client or a tenant,
// so the number of series is bounded.
type Metrics struct {
	registry      *prometheus.Registry
	requests      *prometheus.CounterVec
	toolCalls     *prometheus.HistogramVec
	licenseChecks *prometheus.CounterVec
}

// NewMetrics returns Metrics with a registry of their own.
func NewMetrics() *Metrics {
	m := &Metrics{registry: prometheus.NewRegistry()}
	process := collectors.NewProcessCollector(collectors.ProcessCollectorOpts{Namespace: namespace})
	m.registry.MustRegister(process)

	add := promauto.With(m.registry)
	m.requests = add.NewCounterVec(prometheus.CounterOpts{
		Namespace: namespace,
		Name:      "http_requests_total",
		Help:      "HTTP requests that have ended, by route pattern and status.",
	}, []string{"route", "status"})
	m.toolCalls = add.NewHistogramVec(prometheus.HistogramOpts{
		Namespace: namespace,
		Name:      "tool_call_seconds",
		Help:      "Tool calls, by server and outcome.",
		Buckets:   []float64{.001, .005, .025, .1, .25, 1, 2.5, 10, 30, 120},
	}, []string{"server", "outcome"})
	m.licenseChecks = add.NewCounterVec(prometheus.CounterOpts{
		Namespace: namespace,
		Name:      "license_requests_total",
		Help:      "Requests to the license server, by whether it answered.",
	}, []string{"answered"})

	buildInfo := add.NewGauge(prometheus.GaugeOpts{
		Namespace:   namespace,
		Name:        "build_info",
		Help:        "Always 1.",
		ConstLabels: prometheus.Labels{"version": version.String()},
	})
	buildInfo.Set(1)
	m.Gauge("goroutines", "Goroutines that exist.", func() int64 { return int64(runtime.NumGoroutine()) })
	return m
}

// Gauge adds a figure that is read at each scrape.
func (m *Metrics) Gauge(name, help string, read func() int64) {
	options := prometheus.GaugeOpts{Namespace: namespace, Name: name, Help: help}
	promauto.With(m.registry).NewGaugeFunc(options, func() float64 { return float64(read()) })
}

// Counter is Gauge for a figure that only grows.
func (m *Metrics) Counter(name, help string, read func() int64) {
	options := prometheus.CounterOpts{Namespace: namespace, Name: name, Help: help}
	promauto.With(m.registry).NewCounterFunc(options, func() float64 { return float64(read()) })
}

// statusLabels holds each HTTP status as text, so that counting a request makes no string.
var statusLabels = func() (labels [1000]string) {
	for status := range labels {
		labels[status] = strconv.Itoa(status)
	}
	return labels
}()

// Answered counts an HTTP request. route is its pattern, or empty if it had none.
func (m *Metrics) Answered(route string, status int) {
	label := statusLabels[status%len(statusLabels)]
	m.requests.WithLabelValues(route, label).Inc()
}

// ToolCalled counts a call that has ended.
func (m *Metrics) ToolCalled(server, outcome string, took time.Duration) {
	m.toolCalls.WithLabelValues(server, outcome).Observe(took.Seconds())
}

// LicenseAsked counts a request to the license server.
func (m *Metrics) LicenseAsked(answered bool) {
	m.licenseChecks.WithLabelValues(strconv.FormatBool(answered)).Inc()
}

// Handler serves the metrics to Prometheus. It checks no credential.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}
