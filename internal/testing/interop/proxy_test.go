//go:build conformance

package interop_test

import (
	"bytes"
	"io"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

// withBearer returns an MCP URL that adds a token, since the suite sends none.
// Host and Origin pass as they came, so that the DNS rebinding scenario meets Tollgate's own checks.
func withBearer(t *testing.T, server *binary.Server) string {
	t.Helper()
	target, err := url.Parse(server.URL)
	if err != nil {
		t.Fatal(err)
	}
	bearer := "Bearer " + server.Token()
	proxy := httptest.NewServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		r.SetURL(target)
		r.Out.Host = r.In.Host
		r.Out.Header.Set("Authorization", bearer)
		// net/http closes a request's body when the reply begins, and that cuts a stream whose body is still being read.
		body, err := io.ReadAll(r.In.Body)
		if err != nil {
			t.Errorf("the proxy could not read a request: %v", err)
		}
		if len(body) > 0 {
			r.Out.Body = io.NopCloser(bytes.NewReader(body))
		}
	}})
	t.Cleanup(proxy.Close)
	return proxy.URL + "/mcp"
}
