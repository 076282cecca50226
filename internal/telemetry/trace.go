package telemetry

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"strings"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/sdk/resource"
	sdk "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/tollgate-mcp/tollgate/internal/base/version"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// flushTimeout is how long the last spans may hold up a shutdown.
const flushTimeout = 5 * time.Second

// w3c carries the trace's ids and nothing else: baggage is the client's text, and does not cross to a server.
var w3c propagation.TraceContext

// Tracer makes spans. A nil one is switched off, and costs nothing.
type Tracer struct {
	provider *sdk.TracerProvider
	tracer   trace.Tracer
}

// NewTracer follows the standard OTEL_ variables, and returns nil unless they name an endpoint or an exporter.
func NewTracer(ctx context.Context, log *slog.Logger) (*Tracer, error) {
	exporter, err := newExporter(ctx)
	if exporter == nil || err != nil {
		return nil, err
	}
	// Later options win, so the variables can rename the service.
	service, err := resource.New(ctx,
		resource.WithTelemetrySDK(),
		resource.WithAttributes(
			attribute.String("service.name", namespace),
			attribute.String("service.version", version.String()),
		),
		resource.WithFromEnv(),
	)
	if err != nil {
		return nil, fmt.Errorf("OTEL_RESOURCE_ATTRIBUTES: %w", err)
	}

	warn := func(err error) { log.Warn("traces were not exported", "error", err) }
	otel.SetErrorHandler(otel.ErrorHandlerFunc(warn))
	provider := sdk.NewTracerProvider(sdk.WithBatcher(exporter), sdk.WithResource(service))
	return &Tracer{provider: provider, tracer: provider.Tracer(namespace)}, nil
}

// Close sends the spans that are still waiting.
func (t *Tracer) Close() {
	if t == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), flushTimeout)
	defer cancel()
	if err := t.provider.Shutdown(ctx); err != nil {
		otel.Handle(err)
	}
}

// Request starts the span of an HTTP request, in the trace that its headers name if they name one.
// The span gets the route's pattern and not the path, since some paths hold a secret code.
func (t *Tracer) Request(ctx context.Context, r *http.Request) (_ context.Context, end func(route string, status int)) {
	if t == nil {
		return ctx, func(string, int) {}
	}
	ctx = w3c.Extract(ctx, propagation.HeaderCarrier(r.Header))
	ctx, span := t.tracer.Start(ctx, r.Method, trace.WithSpanKind(trace.SpanKindServer))
	return ctx, func(route string, status int) {
		span.SetName(strings.TrimSpace(r.Method + " " + route))
		span.SetAttributes(
			attribute.String("http.request.method", r.Method),
			attribute.String("http.route", route),
			attribute.Int("http.response.status_code", status),
		)
		if status >= http.StatusInternalServerError {
			span.SetStatus(codes.Error, "")
		}
		span.End()
	}
}

// Continue moves to the trace that an MCP request names in its _meta, if that is not the HTTP request's own.
func (t *Tracer) Continue(ctx context.Context, params wire.Object) context.Context {
	if t == nil {
		return ctx
	}
	meta := params.Meta()
	carrier := propagation.MapCarrier{}
	for _, field := range w3c.Fields() {
		carrier[field] = meta.Get(field).Text()
	}
	named := w3c.Extract(ctx, carrier)
	if traceIDOf(named) == traceIDOf(ctx) {
		return ctx
	}
	return named
}

func traceIDOf(ctx context.Context) trace.TraceID { return trace.SpanContextFromContext(ctx).TraceID() }

// Call starts the span of a request to a server, and returns its params with that span in their _meta.
// What Tollgate asks on its own account, outside any request, is not traced.
func (t *Tracer) Call(
	ctx context.Context, server, method string, params wire.Object,
) (_ context.Context, _ wire.Object, end func(wire.Message, error)) {
	if t == nil || !trace.SpanContextFromContext(ctx).IsValid() {
		return ctx, params, func(wire.Message, error) {}
	}
	name := strings.TrimSpace(method + " " + params.Get("name").Text())
	ctx, span := t.tracer.Start(ctx, name,
		trace.WithSpanKind(trace.SpanKindClient),
		trace.WithAttributes(attribute.String("mcp.method.name", method), attribute.String("tollgate.server", server)),
	)
	return ctx, withSpan(ctx, params), func(response wire.Message, err error) {
		if err != nil || response.Error != nil || response.Result.Get("isError").IsTrue() {
			span.SetStatus(codes.Error, "")
		}
		span.End()
	}
}

// withSpan returns params whose _meta names the span of ctx, in place of any that the client named.
func withSpan(ctx context.Context, params wire.Object) wire.Object {
	carrier := propagation.MapCarrier{}
	w3c.Inject(ctx, carrier)
	meta := params.Meta().Without(w3c.Fields()...)
	for field, value := range carrier {
		meta = meta.With(field, wire.String(value))
	}
	return params.WithMeta(meta)
}

// Header returns an outgoing request's header with the span of ctx in it. The given header is not changed.
func (t *Tracer) Header(ctx context.Context, header http.Header) http.Header {
	if t == nil {
		return header
	}
	traced := maps.Clone(header)
	w3c.Inject(ctx, propagation.HeaderCarrier(traced))
	return traced
}
