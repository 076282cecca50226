package telemetry

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"os"
	"strings"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/sdk/resource"
	sdk "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/tollgate-mcp/tollgate/internal/base/version"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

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
	service, err := resource.New(ctx, resource.WithTelemetrySDK(),
		resource.WithAttributes(attribute.String("service.name", namespace), attribute.String("service.version", version.String())), resource.WithFromEnv())
	if err != nil {
		return nil, fmt.Errorf("OTEL_RESOURCE_ATTRIBUTES: %w", err)
	}
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) { log.Warn("traces were not exported", "error", err) }))
	provider := sdk.NewTracerProvider(sdk.WithBatcher(exporter), sdk.WithResource(service))
	return &Tracer{provider: provider, tracer: provider.Tracer(namespace)}, nil
}

func newExporter(ctx context.Context) (sdk.SpanExporter, error) {
	env := func(name string) string { return strings.ToLower(strings.TrimSpace(os.Getenv("OTEL_" + name))) }
	otlp := func(name string) string { return cmp.Or(env("EXPORTER_OTLP_TRACES_"+name), env("EXPORTER_OTLP_"+name)) }
	switch exporter, protocol := env("TRACES_EXPORTER"), otlp("PROTOCOL"); {
	case env("SDK_DISABLED") == "true" || exporter == "none" || exporter == "" && otlp("ENDPOINT") == "":
		return nil, nil
	case exporter != "" && exporter != "otlp":
		return nil, fmt.Errorf("OTEL_TRACES_EXPORTER is %q, and Tollgate has otlp and none", exporter)
	case protocol == "grpc":
		return otlptracegrpc.New(ctx)
	case protocol == "" || protocol == "http/protobuf":
		return otlptracehttp.New(ctx)
	default:
		return nil, fmt.Errorf("OTEL_EXPORTER_OTLP_PROTOCOL is %q, and Tollgate has http/protobuf and grpc", protocol)
	}
}

// Close sends the spans that are still waiting.
func (t *Tracer) Close() {
	if t != nil {
		ctx, cancel := context.WithTimeout(context.Background(), flushTimeout)
		defer cancel()
		if err := t.provider.Shutdown(ctx); err != nil {
			otel.Handle(err)
		}
	}
}

// Request starts the span of an HTTP request. Its path is left out, since some hold a code.
func (t *Tracer) Request(ctx context.Context, r *http.Request) (_ context.Context, end func(route string, status int)) {
	if t == nil {
		return ctx, func(string, int) {}
	}
	ctx, span := t.tracer.Start(w3c.Extract(ctx, propagation.HeaderCarrier(r.Header)), r.Method, trace.WithSpanKind(trace.SpanKindServer))
	return ctx, func(route string, status int) {
		span.SetName(strings.TrimSpace(r.Method + " " + route))
		span.SetAttributes(attribute.String("http.request.method", r.Method), attribute.String("http.route", route), attribute.Int("http.response.status_code", status))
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
	meta, carrier := params.Meta(), propagation.MapCarrier{}
	for _, field := range w3c.Fields() {
		carrier[field] = meta.Get(field).Text()
	}
	if named := w3c.Extract(ctx, carrier); trace.SpanContextFromContext(named).TraceID() != trace.SpanContextFromContext(ctx).TraceID() {
		return named
	}
	return ctx
}

// Call starts the span of a request to a server, and returns its params with that span in their _meta.
// What Tollgate asks on its own account, outside any request, is not traced.
func (t *Tracer) Call(ctx context.Context, server, method string, params wire.Object) (_ context.Context, _ wire.Object, end func(wire.Message, error)) {
	if t == nil || !trace.SpanContextFromContext(ctx).IsValid() {
		return ctx, params, func(wire.Message, error) {}
	}
	name := params.Get("name").Text()
	ctx, span := t.tracer.Start(ctx, strings.TrimSpace(method+" "+name), trace.WithSpanKind(trace.SpanKindClient),
		trace.WithAttributes(attribute.String("mcp.method.name", method), attribute.String("tollgate.server", server)))
	meta, carrier := params.Meta().Without(w3c.Fields()...), propagation.MapCarrier{}
	w3c.Inject(ctx, carrier)
	for field, value := range carrier {
		meta = meta.With(field, wire.String(value))
	}
	return ctx, params.WithMeta(meta), func(response wire.Message, err error) {
		if err != nil || response.Error != nil || response.Result.Get("isError").IsTrue() {
			span.SetStatus(codes.Error, "")
		}
		span.End()
	}
}

// Header returns a request's header with ctx's span in it.
func (t *Tracer) Header(ctx context.Context, header http.Header) http.Header {
	if t != nil {
		header = maps.Clone(header)
		w3c.Inject(ctx, propagation.HeaderCarrier(header))
	}
	return header
}
