package telemetry

import (
	"context"
	"fmt"
	"os"
	"strings"

	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	sdk "go.opentelemetry.io/otel/sdk/trace"
)

// newExporter returns the exporter that the OTEL_ variables ask for, or nil if they ask for none.
func newExporter(ctx context.Context) (sdk.SpanExporter, error) {
	exporter := variable("OTEL_TRACES_EXPORTER")
	switchedOff := variable("OTEL_SDK_DISABLED") == "true" || exporter == "none"
	askedFor := exporter != "" || otlpVariable("ENDPOINT") != ""
	if switchedOff || !askedFor {
		return nil, nil
	}
	if exporter != "" && exporter != "otlp" {
		return nil, fmt.Errorf("OTEL_TRACES_EXPORTER is %q, and Tollgate has otlp and none", exporter)
	}

	// The exporters read their endpoint and headers from the variables themselves.
	switch protocol := otlpVariable("PROTOCOL"); protocol {
	case "grpc":
		return otlptracegrpc.New(ctx)
	case "", "http/protobuf":
		return otlptracehttp.New(ctx)
	default:
		return nil, fmt.Errorf("OTEL_EXPORTER_OTLP_PROTOCOL is %q, and Tollgate has http/protobuf and grpc", protocol)
	}
}

// variable returns an environment variable, trimmed and in lower case.
func variable(name string) string { return strings.ToLower(strings.TrimSpace(os.Getenv(name))) }

// otlpVariable returns a setting of the OTLP exporter. The one for traces wins over the general one.
func otlpVariable(name string) string {
	if forTraces := variable("OTEL_EXPORTER_OTLP_TRACES_" + name); forTraces != "" {
		return forTraces
	}
	return variable("OTEL_EXPORTER_OTLP_" + name)
}
