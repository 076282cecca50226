package main

import (
	"context"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
)

// startProxy starts the plain reverse proxy that Tollgate is compared with.
func startProxy(ctx context.Context, upstreamURL string, signedIn bool) (server, []endpoint, error) {
	proxy, err := startRole(ctx, proxyRole, upstreamURL)
	if err != nil {
		return nil, nil, err
	}
	// The proxy ignores the bearer, but has to carry one as Tollgate has to read one.
	const (
		tokenLength = 47
		jwtLength   = 550
	)
	to := endpoint{url: proxy.url + "/mcp", bearer: strings.Repeat("x", tokenLength)}
	if signedIn {
		to.bearer = strings.Repeat("x", jwtLength)
	}
	return proxy, []endpoint{to}, nil
}

// newProxy returns a reverse proxy that checks nothing, keeps its connections alive and reuses its buffers.
func newProxy(upstreamURL string) (http.Handler, error) {
	upstream, err := url.Parse(upstreamURL)
	if err != nil {
		return nil, err
	}
	proxy := &httputil.ReverseProxy{
		Rewrite:    func(r *httputil.ProxyRequest) { r.SetURL(upstream) },
		Transport:  &http.Transport{MaxIdleConnsPerHost: 256, DisableCompression: true, ForceAttemptHTTP2: true},
		BufferPool: &bufferPool{},
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Otherwise the reply's first bytes close the request body, and a transport
		// that has yet to see its end drops the connection. HTTP/1 always allows this.
		_ = http.NewResponseController(w).EnableFullDuplex()
		proxy.ServeHTTP(w, r)
	}), nil
}

const copyBufferSize = 32 << 10

// bufferPool holds pointers to arrays, which go into a sync.Pool without an allocation.
type bufferPool struct{ pool sync.Pool }

func (p *bufferPool) Get() []byte {
	if buffer, ok := p.pool.Get().(*[copyBufferSize]byte); ok {
		return buffer[:]
	}
	return make([]byte, copyBufferSize)
}

func (p *bufferPool) Put(buffer []byte) { p.pool.Put((*[copyBufferSize]byte)(buffer)) }
