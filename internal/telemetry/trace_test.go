package telemetry

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"go.opentelemetry.io/otel/codes"
	sdk "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	clientTrace = "11111111111111111111111111111111"
	otherTrace  = "22222222222222222222222222222222"
	clientSpan  = "3333333333333333"
)

func traceparent(traceID, spanID string) string { return "00-" + traceID + "-" + spanID + "-01" }

func spanIDOf(ctx context.Context) string { return trace.SpanContextFromContext(ctx).SpanID().String() }

func recordingTracer(t *testing.T) (*Tracer, *tracetest.SpanRecorder) {
	recorder := tracetest.NewSpanRecorder()
	provider := sdk.NewTracerProvider(sdk.WithSpanProcessor(recorder), sdk.WithSampler(sdk.AlwaysSample()))
	tracer := &Tracer{provider: provider, tracer: provider.Tracer(namespace)}
	t.Cleanup(tracer.Close)
	return tracer, recorder
}

func requestInClientTrace(t *testing.T) *http.Request {
	r := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/join/s3cret", nil)
	r.Header.Set("Traceparent", traceparent(clientTrace, clientSpan))
	r.Header.Set("Baggage", "user=ana")
	return r
}

func paramsIn(traceID string) wire.Object {
	return wire.Raw(fmt.Sprintf(`{"name":"echo","_meta":{"traceparent":%q}}`, traceparent(traceID, clientSpan))).Object()
}

func TestRequestsSpanJoinsTheClientsTraceAndNamesTheRouteNotThePath(t *testing.T) {
	for status, want := range map[int]codes.Code{http.StatusForbidden: codes.Unset, http.StatusBadGateway: codes.Error} {
		tracer, recorder := recordingTracer(t)
		_, end := tracer.Request(t.Context(), requestInClientTrace(t))
		end("/join/:code", status)

		span := recorder.Ended()[0]
		if span.Name() != "POST /join/:code" || strings.Contains(fmt.Sprint(span.Attributes()), "s3cret") {
			t.Errorf("got the span %q with %v, want the route and nothing of the path", span.Name(), span.Attributes())
		}
		if got := span.Parent().SpanID().String(); got != clientSpan {
			t.Errorf("got the parent %s, want %s", got, clientSpan)
		}
		if got := span.Status().Code; got != want {
			t.Errorf("HTTP %d: got the status %v, want %v", status, got, want)
		}
	}
}

func TestTraceInMetaIsFollowedOnlyIfItIsAnother(t *testing.T) {
	tracer, _ := recordingTracer(t)
	ctx, _ := tracer.Request(t.Context(), requestInClientTrace(t))
	for _, tt := range []struct {
		name                string
		params              wire.Object
		wantTrace, wantSpan string
	}{
		{"none", nil, clientTrace, spanIDOf(ctx)},
		{"malformed", paramsIn("nonsense"), clientTrace, spanIDOf(ctx)},
		{"the same", paramsIn(clientTrace), clientTrace, spanIDOf(ctx)},
		{"another", paramsIn(otherTrace), otherTrace, clientSpan},
	} {
		continued := tracer.Continue(ctx, tt.params)
		got := traceparent(traceIDOf(continued).String(), spanIDOf(continued))
		if want := traceparent(tt.wantTrace, tt.wantSpan); got != want {
			t.Errorf("%s: got %s, want %s", tt.name, got, want)
		}
	}
}

func TestServerIsToldTheCallsSpanAndNoBaggage(t *testing.T) {
	tracer, _ := recordingTracer(t)
	ctx, _ := tracer.Request(t.Context(), requestInClientTrace(t))
	ctx, params, _ := tracer.Call(ctx, "github", wire.MethodCallTool, paramsIn(clientTrace))
	want := traceparent(clientTrace, spanIDOf(ctx))
	if got := params.Meta().Get("traceparent").Text(); got != want {
		t.Errorf("got %s in _meta, want %s", got, want)
	}

	shared := http.Header{}
	header := tracer.Header(ctx, shared)
	if header.Get("Traceparent") != want || len(header) != 1 {
		t.Errorf("got the header %v, want only the traceparent %s", header, want)
	}
	if len(shared) != 0 {
		t.Errorf("the header that requests share became %v, want it unchanged", shared)
	}
}

func TestCallsSpanIsAnErrorHoweverTheCallFailed(t *testing.T) {
	for _, tt := range []struct {
		name     string
		response wire.Message
		err      error
		want     codes.Code
	}{
		{"a result", wire.Message{Result: wire.TextResult("hi")}, nil, codes.Unset},
		{"the tool's error", wire.Message{Result: wire.ErrorResult("no")}, nil, codes.Error},
		{"the server's error", wire.Message{Error: wire.InvalidParams("no")}, nil, codes.Error},
		{"no response", wire.Message{}, errors.New("cut"), codes.Error},
	} {
		tracer, recorder := recordingTracer(t)
		ctx, _ := tracer.Request(t.Context(), requestInClientTrace(t))
		_, _, end := tracer.Call(ctx, "github", wire.MethodCallTool, paramsIn(clientTrace))
		end(tt.response, tt.err)
		if span := recorder.Ended()[0]; span.Name() != "tools/call echo" || span.Status().Code != tt.want {
			t.Errorf("%s: got %q with the status %v, want \"tools/call echo\" with %v",
				tt.name, span.Name(), span.Status().Code, tt.want)
		}
	}
}

func TestCallOutsideAnyRequestIsNotTraced(t *testing.T) {
	tracer, recorder := recordingTracer(t)
	_, params, end := tracer.Call(t.Context(), "github", wire.MethodListTools, nil)
	end(wire.Message{}, nil)
	if spans := len(recorder.Started()); spans != 0 || params != nil {
		t.Errorf("got %d spans and the params %s, want neither", spans, params.Raw())
	}
}

func TestTracerThatIsSwitchedOffCostsNoAllocation(t *testing.T) {
	var off *Tracer
	r := requestInClientTrace(t)
	params := paramsIn(clientTrace)
	allocations := testing.AllocsPerRun(10, func() {
		ctx, endRequest := off.Request(r.Context(), r)
		ctx, _, endCall := off.Call(off.Continue(ctx, params), "github", wire.MethodCallTool, params)
		off.Header(ctx, r.Header)
		endCall(wire.Message{}, nil)
		endRequest("/mcp", http.StatusOK)
		off.Close()
	})
	if allocations != 0 {
		t.Errorf("got %v allocations, want none", allocations)
	}
}

func TestVariablesDecideWhetherSpansAreExported(t *testing.T) {
	var exports atomic.Int32
	collector := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { exports.Add(1) }))
	defer collector.Close()
	endpoint := "EXPORTER_OTLP_ENDPOINT=" + collector.URL

	for _, tt := range []struct {
		name      string
		variables []string
		want      string
	}{
		{"none", nil, "off"},
		{"an endpoint", []string{endpoint}, "1 exports"},
		{"an endpoint for traces", []string{"EXPORTER_OTLP_TRACES_ENDPOINT=" + collector.URL}, "1 exports"},
		{"the SDK disabled", []string{endpoint, "SDK_DISABLED= True"}, "off"},
		{"no exporter", []string{endpoint, "TRACES_EXPORTER=none"}, "off"},
		{
			"an unknown exporter", []string{endpoint, "TRACES_EXPORTER=zipkin"},
			`OTEL_TRACES_EXPORTER is "zipkin", and Tollgate has otlp and none`,
		},
		{
			"an unknown protocol for traces",
			[]string{endpoint, "EXPORTER_OTLP_PROTOCOL=http/protobuf", "EXPORTER_OTLP_TRACES_PROTOCOL=http/json"},
			`OTEL_EXPORTER_OTLP_PROTOCOL is "http/json", and Tollgate has http/protobuf and grpc`,
		},
	} {
		t.Run(tt.name, func(t *testing.T) {
			setOnly(t, tt.variables)
			exports.Store(0)
			tracer, err := NewTracer(t.Context(), slog.New(slog.DiscardHandler))
			var got string
			switch {
			case err != nil:
				got = err.Error()
			case tracer == nil:
				got = "off"
			default:
				_, end := tracer.Request(t.Context(), requestInClientTrace(t))
				end("/mcp", http.StatusOK)
				tracer.Close()
				got = fmt.Sprint(exports.Load(), " exports")
			}
			if got != tt.want {
				t.Errorf("got %s, want %s", got, tt.want)
			}
		})
	}
}

// setOnly sets variables, given as NAME=VALUE without their OTEL_, and blanks all other OTEL_ ones.
func setOnly(t *testing.T, variables []string) {
	for _, inherited := range os.Environ() {
		if name, _, _ := strings.Cut(inherited, "="); strings.HasPrefix(name, "OTEL_") {
			t.Setenv(name, "")
		}
	}
	for _, setting := range variables {
		name, value, _ := strings.Cut(setting, "=")
		t.Setenv("OTEL_"+name, value)
	}
}
