package telemetry

import (
	"log/slog"
	"regexp"
	"strings"
	"testing"
)

func TestOfferedRequestIDIsKeptOnlyIfItIsFitForALog(t *testing.T) {
	for _, offered := range []string{"a", "req-1/2:3", strings.Repeat("a", maxRequestID)} {
		if _, got := WithRequestID(t.Context(), offered); got != offered {
			t.Errorf("offered %q: got %q, want it kept", offered, got)
		}
	}
	seen := map[string]bool{}
	for _, offered := range []string{"", "two words", "two\nlines", "é", strings.Repeat("a", maxRequestID+1)} {
		_, got := WithRequestID(t.Context(), offered)
		if seen[got] || !regexp.MustCompile(`^[0-9a-f]{16}$`).MatchString(got) {
			t.Errorf("offered %q: got %q, want 16 new hexadecimal digits", offered, got)
		}
		seen[got] = true
	}
}

func TestLogLinesNameTheirRequestAndTrace(t *testing.T) {
	var out strings.Builder
	log := WithRequestIDs(slog.New(slog.NewTextHandler(&out, nil))).With("part", "gate")
	ctx, _ := WithRequestID(t.Context(), "r1")
	tracer, _ := recordingTracer(t)
	traced, _ := tracer.Request(ctx, requestInClientTrace(t))

	log.InfoContext(t.Context(), "outside")
	log.InfoContext(ctx, "inside")
	log.InfoContext(traced, "traced")
	for _, want := range []string{
		"msg=outside part=gate\n",
		"msg=inside part=gate request_id=r1\n",
		"msg=traced part=gate request_id=r1 trace_id=" + clientTrace + "\n",
	} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("got the log\n%swant a line that ends in %s", &out, want)
		}
	}
}
