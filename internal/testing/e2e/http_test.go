package e2e

import (
	"bufio"
	"context"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
)

// web sends the tests' requests. It follows no redirect.
var web = &http.Client{
	Transport:     connections,
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

var connections = &hostTransports{byHost: map[string]*http.Transport{}}

// hostTransports keeps the connections to each host apart. Closing a transport's idle connections can cut a reply
// that is just arriving, so a test must not do that to the transport of another.
type hostTransports struct {
	mu     sync.Mutex // Guards byHost.
	byHost map[string]*http.Transport
}

func (h *hostTransports) to(host string) *http.Transport {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.byHost[host] == nil {
		h.byHost[host] = &http.Transport{MaxIdleConnsPerHost: 64}
	}
	return h.byHost[host]
}

func (h *hostTransports) RoundTrip(request *http.Request) (*http.Response, error) {
	return h.to(request.URL.Host).RoundTrip(request)
}

// closeIdleTo spares a server that is about to stop the wait for connections on which nothing was sent.
func (h *hostTransports) closeIdleTo(serverURL string) {
	h.to(must(url.Parse(serverURL)).Host).CloseIdleConnections()
}

// CloseIdleConnections is for when no test is running.
func (h *hostTransports) CloseIdleConnections() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, transport := range h.byHost {
		transport.CloseIdleConnections()
	}
}

// send takes headers as name and value pairs. A later one replaces an earlier, and an empty value removes it.
// Any goroutine may call it.
func send(t testing.TB, method, url, body string, header ...string) *response {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), longestRequest)
	t.Cleanup(cancel)
	request := must(http.NewRequestWithContext(ctx, method, url, strings.NewReader(body)))
	request.Header.Set("Content-Type", "application/json")
	for pair := range slices.Chunk(header, 2) {
		if pair[1] == "" {
			request.Header.Del(pair[0])
		} else {
			request.Header.Set(pair[0], pair[1])
		}
	}
	request.Host = request.Header.Get("Host")

	reply, err := web.Do(request) //nolint:bodyclose // The response closes it, or the cleanup above.
	if err != nil {
		t.Errorf("%s %s: %v", method, url, err)
		return &response{t: t, read: true}
	}
	r := &response{
		t:      t,
		status: reply.StatusCode,
		header: reply.Header,
		hangUp: cancel,
		stream: reply.Body,
		lines:  bufio.NewReader(reply.Body),
	}
	if !r.isStream() {
		r.body()
	}
	return r
}

// serve runs a handler on loopback until the test ends. A handler that waits must also end with its request's context.
func serve(t *testing.T, handler http.Handler) (url string) {
	server := httptest.NewServer(handler)
	t.Cleanup(func() {
		server.CloseClientConnections()
		finishes(t, "the server's handlers to end", server.Close)
	})
	return server.URL
}

// proxyTo passes requests on to another server.
func proxyTo(target string) http.Handler {
	proxy := httputil.NewSingleHostReverseProxy(must(url.Parse(target)))
	proxy.Transport = web.Transport
	proxy.ErrorLog = log.New(io.Discard, "", 0)
	return proxy
}
