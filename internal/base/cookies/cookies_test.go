package cookies

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

func TestLongValueComesBackOnceFromCookiesThatBrowsersKeep(t *testing.T) {
	site := At("https://mcp.example:8443")
	value := strings.Repeat("0123456789", 900)
	first := httptest.NewRecorder()
	site.SetLong(first, "trip", value, time.Minute)

	request := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil)
	for _, line := range first.Header().Values("Set-Cookie") {
		cookie, _ := http.ParseSetCookie(line)
		isSafe := cookie.Secure && cookie.HttpOnly && strings.HasPrefix(cookie.Name, "__Host-")
		if !isSafe || len(line) > 4096 {
			t.Errorf("got %.40s… of %d bytes, want a safe cookie within 4,096", line, len(line))
		}
		request.AddCookie(cookie)
	}
	second := httptest.NewRecorder()
	if got := site.TakeLong(second, request, "trip"); got != value {
		t.Errorf("got %d bytes back, want the %d", len(got), len(value))
	}
	if cleared := second.Header().Values("Set-Cookie"); len(cleared) != 3 {
		t.Errorf("cleared %v, want all three parts", cleared)
	}
}
