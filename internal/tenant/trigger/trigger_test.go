package trigger

import (
	"context"
	"log/slog"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// A firing has no HTTP server above it to stop a panic from ending the process.
func TestPanicInAFiringIsLoggedAndGoesNoFurther(t *testing.T) {
	var log strings.Builder
	runner := &Runner{Options: Options{Log: slog.New(slog.NewTextHandler(&log, nil))}}
	runner.run(store.Trigger{ID: "nightly"}, hosted.SourceSchedule, func(context.Context) error { panic("a flaw") })
	if want := `msg="a triggered run panicked" trigger=nightly`; !strings.Contains(log.String(), want) {
		t.Errorf("the log lacks %s:\n%s", want, &log)
	}
}
