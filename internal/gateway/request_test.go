package gateway

import (
	"log/slog"
	"net/http"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func TestPanicInARequestBecomesItsError(t *testing.T) {
	var log strings.Builder
	withoutVisit := &request{
		gateway: &Gateway{Options: Options{Log: slog.New(slog.NewTextHandler(&log, nil))}},
		message: wire.Message{ID: wire.Raw("7"), Method: "ping"},
	}

	done := withoutVisit.run(t.Context())
	const want = `{"jsonrpc":"2.0","id":7,"error":{"code":-32603,"message":"Internal error"}}`
	if got := string(done.message().Encode()); done.status != http.StatusInternalServerError || got != want {
		t.Errorf("got %d %s, want 500 %s", done.status, got, want)
	}
	if !strings.Contains(log.String(), "nil pointer") {
		t.Errorf("the log is %q, want the cause", log.String())
	}
}
