package telemetry

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"strconv"
	"strings"

	"go.opentelemetry.io/otel/trace"
)

// RequestIDHeader carries a request's id: in from a proxy that gave it one, and out in every response.
const RequestIDHeader = "X-Request-Id"

// maxRequestID is the length of the longest id that is taken from a request.
const maxRequestID = 64

type requestIDKey struct{}

// WithRequestID gives ctx the offered id if that is fit for a log, and else a new one.
func WithRequestID(ctx context.Context, offered string) (_ context.Context, id string) {
	id = offered
	if !fitForLog(id) {
		id = newRequestID()
	}
	return context.WithValue(ctx, requestIDKey{}, id), id
}

// fitForLog reports whether an id is one short word of printable ASCII.
func fitForLog(id string) bool {
	unprintable := func(c rune) bool { return c <= ' ' || c > '~' }
	return id != "" && len(id) <= maxRequestID && !strings.ContainsFunc(id, unprintable)
}

// newRequestID returns 16 hexadecimal digits. An id is no secret, so a fast generator will do.
func newRequestID() string {
	const topBit = 1 << 63 // With it set, no leading zero is dropped.
	return strconv.FormatUint(rand.Uint64()|topBit, 16)
}

// WithRequestIDs returns a logger that adds the ids of the request and the trace that a line's context belongs to.
func WithRequestIDs(log *slog.Logger) *slog.Logger { return slog.New(identifying{log.Handler()}) }

// identifying is the handler of that logger.
type identifying struct{ slog.Handler }

func (h identifying) Handle(ctx context.Context, record slog.Record) error {
	if id, ok := ctx.Value(requestIDKey{}).(string); ok {
		record.AddAttrs(slog.String("request_id", id))
	}
	if span := trace.SpanContextFromContext(ctx); span.HasTraceID() {
		record.AddAttrs(slog.String("trace_id", span.TraceID().String()))
	}
	return h.Handler.Handle(ctx, record)
}

func (h identifying) WithAttrs(attrs []slog.Attr) slog.Handler {
	return identifying{h.Handler.WithAttrs(attrs)}
}

func (h identifying) WithGroup(name string) slog.Handler {
	return identifying{h.Handler.WithGroup(name)}
}
