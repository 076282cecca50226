package telemetry

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/version"
)

func TestMetricsHaveTheirPublishedNamesAndAreReadAtTheScrape(t *testing.T) {
	m := NewMetrics()
	var figure int64
	m.Gauge("streams", "Open streams.", func() int64 { return figure })
	m.Counter("shed_total", "Requests shed.", func() int64 { return 2 * figure })
	figure = 7
	m.Answered("/mcp", http.StatusOK)
	m.Answered("/mcp", http.StatusOK)
	m.Answered("", http.StatusNotFound)
	m.ToolCalled("github", "ok", 200*time.Millisecond)
	m.LicenseAsked(false)

	page := httptest.NewRecorder()
	m.Handler().ServeHTTP(page, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/metrics", nil))
	for _, want := range []string{
		`tollgate_http_requests_total{route="/mcp",status="200"} 2`,
		`tollgate_http_requests_total{route="",status="404"} 1`,
		`tollgate_tool_call_seconds_bucket{outcome="ok",server="github",le="0.1"} 0`,
		`tollgate_tool_call_seconds_bucket{outcome="ok",server="github",le="0.25"} 1`,
		`tollgate_license_requests_total{answered="false"} 1`,
		`tollgate_build_info{version="` + version.String() + `"} 1`,
		`# TYPE tollgate_streams gauge`,
		`tollgate_streams 7`,
		`# TYPE tollgate_shed_total counter`,
		`tollgate_shed_total 14`,
	} {
		if !strings.Contains(page.Body.String(), "\n"+want+"\n") {
			t.Errorf("the page lacks the line %s", want)
		}
	}
	if t.Failed() {
		t.Log(page.Body)
	}
}
