package egress

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
)

func TestMarkedRequestIsNotSentAgainWhenItsConnectionCloses(t *testing.T) {
	for name, tt := range map[string]struct {
		ctx  context.Context
		want int64
	}{
		"marked":   {AtMostOnce(t.Context()), 1},
		"unmarked": {t.Context(), 2},
	} {
		var runs atomic.Int64
		server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/run" {
				runs.Add(1)
				panic(http.ErrAbortHandler)
			}
		}))
		transport := newStandard(Network{Dial: new(net.Dialer).DialContext})
		for _, path := range []string{"/warm", "/run"} {
			request, _ := http.NewRequestWithContext(tt.ctx, http.MethodGet, server.URL+path, nil)
			if response, err := transport.RoundTrip(request); err == nil {
				_ = response.Body.Close()
			}
		}
		server.Close()
		if got := runs.Load(); got != tt.want {
			t.Errorf("the %s request ran %d times, want %d", name, got, tt.want)
		}
	}
}
