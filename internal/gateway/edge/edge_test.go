package edge

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/telemetry"
	"github.com/tollgate-mcp/tollgate/wellknown"
)

const publicURL = "https://gate.example"

// newTestEdge returns an Edge whose route /in reads its body.
func newTestEdge(change func(*config.Config)) *Edge {
	settings := config.Default()
	settings.PublicURL = publicURL
	change(&settings)
	e := New(Options{
		Settings:    settings,
		Ready:       func(context.Context) error { return nil },
		OpenStreams: func() int64 { return 0 },
		Metrics:     telemetry.NewMetrics(),
		Log:         slog.New(slog.DiscardHandler),
	})
	e.Any("/in", func(c echo.Context) error {
		if _, err := ReadBody(c.Request(), settings.Limits.RequestBody, "request_body"); err != nil {
			return err
		}
		return c.NoContent(http.StatusOK)
	})
	return e
}

func send(t *testing.T, e *Edge, method, target, origin string, body io.Reader) *httptest.ResponseRecorder {
	request := httptest.NewRequestWithContext(t.Context(), method, target, body)
	if origin != "" {
		request.Header.Set("Origin", origin)
	}
	response := httptest.NewRecorder()
	e.ServeHTTP(response, request)
	return response
}

func wantResponse(t *testing.T, got *httptest.ResponseRecorder, status int, text string) {
	t.Helper()
	if got.Code != status || !strings.Contains(got.Body.String(), text) {
		t.Errorf("got %d %s, want %d with %q", got.Code, got.Body, status, text)
	}
}

func TestOnlyInvitedHostsAndOriginsPass(t *testing.T) {
	e := newTestEdge(func(c *config.Config) {
		c.AllowedHosts = []string{"Alias.example"}
		c.AllowedOrigins = []string{"https://app.example"}
	})
	for name, tt := range map[string]struct {
		target, origin string
		status         int
		says           string
	}{
		"the public host":          {publicURL + "/in", "", 200, ""},
		"a final slash":            {publicURL + "/in/", "", 200, ""},
		"an alias, spelled oddly":  {"http://alias.EXAMPLE.:8080/in", "", 200, ""},
		"loopback":                 {"http://[::1]:8080/in", "", 200, ""},
		"a rebound name":           {"http://evil.example/in", "", 403, "allowed_hosts"},
		"a probe by any name":      {"http://evil.example/readyz", "", 200, "ready"},
		"an allowed origin":        {publicURL + "/in", "https://app.example", 200, ""},
		"a page on loopback":       {publicURL + "/in", "http://localhost:6274", 200, ""},
		"another origin":           {publicURL + "/in", "https://app.example.evil.example", 403, "allowed_origins"},
		"a sandboxed page":         {publicURL + "/in", "null", 403, "allowed_origins"},
		"metadata, for any origin": {publicURL + wellknown.Path, "https://evil.example", 404, "Not Found"},
	} {
		t.Run(name, func(t *testing.T) {
			wantResponse(t, send(t, e, http.MethodGet, tt.target, tt.origin, nil), tt.status, tt.says)
		})
	}
}

func TestPastCapacityOnlyMonitorsAreServed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newTestEdge(func(c *config.Config) { c.Limits.ConcurrentRequests = 1 })
		slowBody, sender := io.Pipe()
		go send(t, e, http.MethodPost, publicURL+"/in", "", slowBody)
		synctest.Wait()

		shed := send(t, e, http.MethodGet, publicURL+"/in", "", nil)
		wantResponse(t, shed, http.StatusServiceUnavailable, "concurrent_requests")
		if shed.Header().Get("Retry-After") == "" {
			t.Error("the 503 has no Retry-After")
		}
		wantResponse(t, send(t, e, http.MethodGet, publicURL+"/healthz", "", nil), http.StatusOK, "ok")

		sender.Close()
		synctest.Wait()
		wantResponse(t, send(t, e, http.MethodGet, publicURL+"/in", "", nil), http.StatusOK, "")
	})
}

func TestLargeBodyTakesSharedMemoryOnlyWhileItsRequestRuns(t *testing.T) {
	e := newTestEdge(func(c *config.Config) { c.Limits.RequestMemory = 1000 })
	post := func(size int) *httptest.ResponseRecorder {
		return send(t, e, http.MethodPost, publicURL+"/in", "", bytes.NewReader(make([]byte, size)))
	}
	wantResponse(t, post(smallBody+1001), http.StatusServiceUnavailable, "request_memory")
	wantResponse(t, post(smallBody+1000), http.StatusOK, "")
	wantResponse(t, post(smallBody+1000), http.StatusOK, "")
}

func TestStoppingReplicaIsAliveButNotReady(t *testing.T) {
	e := newTestEdge(func(*config.Config) {})
	e.Stopping()
	wantResponse(t, send(t, e, http.MethodGet, publicURL+"/readyz", "", nil), http.StatusServiceUnavailable, "stopping")
	alive := send(t, e, http.MethodGet, publicURL+"/healthz", "", nil)
	wantResponse(t, alive, http.StatusOK, "ok")
	if got := alive.Header().Get("Connection"); got != "close" {
		t.Errorf("Connection is %q, want close", got)
	}
}

func TestAccountGetsAQuarterOfACapacity(t *testing.T) {
	streams := NewShare(40, 1, "the streams")
	if err := streams.Take("ana", 10); err != nil {
		t.Fatal(err)
	}
	if err := streams.Take("ana", 1); !fault.Is(err, fault.Limited) {
		t.Errorf("past her share ana got %v, want a 429", err)
	}
	if err := streams.Take("bo", 10); err != nil {
		t.Errorf("bo got %v, want a share of his own", err)
	}
}

func TestParameterIsUnescapedOnceHoweverItWasWritten(t *testing.T) {
	e := newTestEdge(func(*config.Config) {})
	e.GET("/of/:name", func(c echo.Context) error { return c.String(http.StatusOK, c.Param("name")) })
	for written, want := range map[string]string{
		"ana@example.com":       "ana@example.com",
		"ana%2Bx%40example.com": "ana+x@example.com",
		"a%2Fb":                 "a/b",
		"%2540":                 "%40",
		"%2540%40":              "%40@",
	} {
		if got := send(t, e, http.MethodGet, publicURL+"/of/"+written, "", nil).Body.String(); got != want {
			t.Errorf("%s arrives as %s, want %s", written, got, want)
		}
	}
}
