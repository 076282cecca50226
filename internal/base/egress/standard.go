package egress

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
)

const (
	// An HTTP/2 connection that has been silent for pingAfter is pinged, and given up if no answer comes within
	// pingTimeout. Otherwise one that a firewall has forgotten would take every new request, for ever.
	pingAfter   = 15 * time.Second
	pingTimeout = 10 * time.Second

	// keptHosts is for how many hosts a short idle limit is remembered.
	keptHosts = 4096
)

// standard sends requests through net/http. That has one idle limit for all of a transport's connections, so a host
// that names a shorter one is moved to a transport that has it.
type standard struct {
	network Network
	usual   *http.Transport
	// moved holds the transport of each such host.
	moved *lru.Cache[string, *http.Transport]

	mu sync.Mutex // Guards byLimit.
	// byLimit has at most one entry for each second of idleTimeout.
	byLimit map[time.Duration]*http.Transport
}

func newStandard(network Network) *standard {
	s := &standard{network: network, byLimit: map[time.Duration]*http.Transport{}}
	s.usual = s.withIdleLimit(idleTimeout)
	s.moved, _ = lru.New[string, *http.Transport](keptHosts) // It fails only for a size below one.
	return s
}

func (s *standard) RoundTrip(request *http.Request) (*http.Response, error) {
	transport, wasMoved := s.moved.Peek(request.URL.Host)
	if !wasMoved {
		transport = s.usual
	}
	response, err := transport.RoundTrip(watched(request))
	if err != nil {
		return nil, err
	}
	if limit := idleLimit(response.Header); limit < transport.IdleConnTimeout {
		s.moved.Add(request.URL.Host, s.withIdleLimit(limit))
	}
	return response, nil
}

func (s *standard) withIdleLimit(limit time.Duration) *http.Transport {
	s.mu.Lock()
	defer s.mu.Unlock()
	if transport := s.byLimit[limit]; transport != nil {
		return transport
	}
	s.byLimit[limit] = &http.Transport{
		Proxy:                  s.network.proxyUnlessWritten,
		OnProxyConnectResponse: checkTunnel,
		DialContext:            s.network.Dial,
		TLSClientConfig:        s.network.TLS.Clone(),
		ForceAttemptHTTP2:      true,
		HTTP2:                  &http.HTTP2Config{SendPingTimeout: pingAfter, PingTimeout: pingTimeout},
		TLSHandshakeTimeout:    handshakeTimeout,
		MaxIdleConns:           maxIdle,
		MaxIdleConnsPerHost:    maxIdlePerHost,
		IdleConnTimeout:        limit,
		MaxResponseHeaderBytes: maxHeaderBytes,
		// Compression would cost CPU on every call, and hold events back.
		DisableCompression: true,
	}
	return s.byLimit[limit]
}

func (s *standard) CloseIdleConnections() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, transport := range s.byLimit {
		transport.CloseIdleConnections()
	}
}

// ProxyRefusal is the status with which a proxy refused to open a tunnel, so that nothing reached the server.
type ProxyRefusal int

func (r ProxyRefusal) Error() string {
	return fmt.Sprintf("the proxy answered HTTP %d: %s", int(r), http.StatusText(int(r)))
}

// checkTunnel keeps the proxy's status, of which net/http would leave only a text.
func checkTunnel(_ context.Context, _ *url.URL, _ *http.Request, response *http.Response) error {
	if response.StatusCode != http.StatusOK {
		return dialError(ProxyRefusal(response.StatusCode))
	}
	return nil
}
