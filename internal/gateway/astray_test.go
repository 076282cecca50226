package gateway_test

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

func TestClientAtAWrongURLIsToldTheRightOneAndABrowserIsNot(t *testing.T) {
	const (
		endpoint = install.URL + "/mcp,"
		page     = "text/html,application/xhtml+xml,*/*;q=0.8"
	)
	synctest.Test(t, func(t *testing.T) {
		tollgate := install.Start(t)
		for _, row := range []struct {
			request, header string
			status          int
			text            string
		}{
			{"POST /", "Accept: application/json, text/event-stream", http.StatusBadRequest, endpoint},
			{"POST /", "Content-Type: application/json; charset=utf-8", http.StatusBadRequest, endpoint},
			{"GET /", "Accept: text/event-stream", http.StatusNotFound, endpoint},
			{"DELETE /", "Mcp-Protocol-Version: 2025-11-25", http.StatusNotFound, endpoint},
			{"POST /w/default", "Content-Type: application/json", http.StatusBadRequest, endpoint},
			{"POST /sse", "Content-Type: application/json", http.StatusBadRequest, install.URL + "/mcp/sse,"},
			{"GET /sse/", "Accept: text/event-stream", http.StatusNotFound, install.URL + "/mcp/sse,"},
			{"GET /", "Accept: " + page, http.StatusSeeOther, ""},
			{"GET /", "Accept: */*", http.StatusSeeOther, ""},
			{"GET /w/default", "Accept: " + page, http.StatusSeeOther, ""},
			{"POST /", "Content-Type: application/x-www-form-urlencoded", http.StatusSeeOther, ""},
		} {
			method, path, _ := strings.Cut(row.request, " ")
			request, err := http.NewRequestWithContext(t.Context(), method, install.URL+path, strings.NewReader("{}"))
			if err != nil {
				t.Fatal(err)
			}
			name, value, _ := strings.Cut(row.header, ": ")
			request.Header.Set(name, value)
			response, err := tollgate.Network.RoundTrip(request)
			if err != nil {
				t.Fatal(err)
			}
			body, _ := io.ReadAll(response.Body) // A part of a body fails below.
			_ = response.Body.Close()
			if response.StatusCode != row.status || !strings.Contains(string(body), row.text) {
				t.Errorf("%s with %s got %d %s, want %d with %q",
					row.request, row.header, response.StatusCode, body, row.status, row.text)
			}
		}
	})
}
