// Package telemetry is how a running Tollgate is seen: Prometheus metrics, OpenTelemetry traces, and request ids in the log.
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

const namespace = "tollgate"

// Metrics counts what one process does. No label's value comes from a client or a tenant, so their number is bounded.
type Metrics struct {
	registry      *prometheus.Registry
	requests      *prometheus.CounterVec
	toolCalls     *prometheus.HistogramVec
	licenseChecks *prometheus.CounterVec
}

// NewMetrics returns Metrics with a registry of their own.
func NewMetrics() *Metrics {
	m := &Metrics{registry: prometheus.NewRegistry()}
	m.registry.MustRegister(collectors.NewProcessCollector(collectors.ProcessCollectorOpts{Namespace: namespace}))
	add := promauto.With(m.registry)
	m.requests = add.NewCounterVec(prometheus.CounterOpts{
		Namespace: namespace, Name: "http_requests_total", Help: "HTTP requests that have ended, by route pattern and status.",
	}, []string{"route", "status"})
	m.toolCalls = add.NewHistogramVec(prometheus.HistogramOpts{
		Namespace: namespace, Name: "tool_call_seconds", Help: "Tool calls, by server and outcome.",
		Buckets: []float64{.001, .005, .025, .1, .25, 1, 2.5, 10, 30, 120},
	}, []string{"server", "outcome"})
	m.licenseChecks = add.NewCounterVec(prometheus.CounterOpts{
		Namespace: namespace, Name: "license_requests_total", Help: "Requests to the license server, by whether it answered.",
	}, []string{"answered"})
	add.NewGauge(prometheus.GaugeOpts{
		Namespace: namespace, Name: "build_info", Help: "Always 1.", ConstLabels: prometheus.Labels{"version": version.String()},
	}).Set(1)
	m.Gauge("goroutines", "Goroutines that exist.", func() int64 { return int64(runtime.NumGoroutine()) })
	return m
}

// Gauge adds a figure that is read at each scrape.
func (m *Metrics) Gauge(name, help string, read func() int64) {
	promauto.With(m.registry).NewGaugeFunc(prometheus.GaugeOpts{Namespace: namespace, Name: name, Help: help}, func() float64 { return float64(read()) })
}

// Counter is Gauge for a figure that only grows.
func (m *Metrics) Counter(name, help string, read func() int64) {
	promauto.With(m.registry).NewCounterFunc(prometheus.CounterOpts{Namespace: namespace, Name: name, Help: help}, func() float64 { return float64(read()) })
}

var statusLabels = func() (labels [1000]string) {
	for status := range labels {
		labels[status] = strconv.Itoa(status)
	}
	return labels
}()

// Answered counts an HTTP request. route is its pattern, or empty if it had none.
func (m *Metrics) Answered(route string, status int) {
	m.requests.WithLabelValues(route, statusLabels[status%len(statusLabels)]).Inc()
}

// ToolCalled counts a call that has ended.
func (m *Metrics) ToolCalled(server, outcome string, took time.Duration) {
	m.toolCalls.WithLabelValues(server, outcome).Observe(took.Seconds())
}

// LicenseAsked counts a request to the license server.
func (m *Metrics) LicenseAsked(answered bool) {
	m.licenseChecks.WithLabelValues(strconv.FormatBool(answered)).Inc()
}

// Handler serves the metrics.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}
