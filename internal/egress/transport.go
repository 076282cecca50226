package egress

import (
	"bufio"
	"cmp"
	"context"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"
)

const (
	maxIdle        = 1024
	maxIdlePerHost = 256
	idleTimeout    = time.Minute
	maxHeaderBytes = 64 << 10
)

// Transport sends requests. Those in plain HTTP with no proxy it writes and reads on the caller's own goroutine, which
// saves about a third of a small call's CPU: net/http hands each one through two more. All others go to net/http.
type Transport struct {
	network  Network
	standard *http.Transport

	mu sync.Mutex // Guards the fields below.
	// idle holds each host's connections, the latest used last.
	idle      map[string][]*conn
	idleCount int
}

// Open returns a transport that may reach any address, for URLs that an installation admin gave.
func (n Network) Open() *Transport {
	return &Transport{network: n, idle: map[string][]*conn{}, standard: &http.Transport{
		Proxy:                  n.Proxy,
		DialContext:            n.Dial,
		TLSClientConfig:        n.TLS.Clone(),
		ForceAttemptHTTP2:      true,
		TLSHandshakeTimeout:    10 * time.Second,
		MaxIdleConns:           maxIdle,
		MaxIdleConnsPerHost:    maxIdlePerHost,
		IdleConnTimeout:        idleTimeout,
		MaxResponseHeaderBytes: maxHeaderBytes,
		// Compression would cost CPU on every call, and hold events back.
		DisableCompression: true,
	}}
}

// RoundTrip sends a request, and never sends it twice.
func (t *Transport) RoundTrip(request *http.Request) (*http.Response, error) {
	if !canWatchIdle || !isSimple(request) || t.network.proxies(request) {
		return t.standard.RoundTrip(request)
	}
	c, err := t.connect(request.Context(), request)
	if err != nil {
		closeBody(request)
		return nil, err
	}
	return c.roundTrip(request)
}

func (t *Transport) connect(ctx context.Context, request *http.Request) (*conn, error) {
	host := request.URL.Host
	for c := t.takeIdle(host); c != nil; c = t.takeIdle(host) {
		if c.stillOpen() {
			return c, nil
		}
		c.close()
	}
	socket, err := t.network.Dial(ctx, "tcp", net.JoinHostPort(request.URL.Hostname(), cmp.Or(request.URL.Port(), "80")))
	if err != nil {
		return nil, err
	}
	c := &conn{transport: t, host: host, socket: socket, out: bufio.NewWriter(socket), stillOpen: idleWatcher(socket)}
	c.allowance.R, c.in = socket, bufio.NewReader(&c.allowance)
	return c, nil
}

func (t *Transport) takeIdle(host string) *conn {
	t.mu.Lock()
	defer t.mu.Unlock()
	idle := t.idle[host]
	if len(idle) == 0 {
		return nil
	}
	c := idle[len(idle)-1]
	idle[len(idle)-1] = nil
	t.idle[host] = idle[:len(idle)-1]
	t.idleCount--
	return c
}

func (t *Transport) putIdle(c *conn) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.idleCount >= maxIdle || len(t.idle[c.host]) >= maxIdlePerHost {
		c.close()
		return
	}
	c.idleSince = time.Now()
	t.idle[c.host] = append(t.idle[c.host], c)
	t.idleCount++
}

// Sweep closes the connections that have been idle too long. It must be called at intervals.
func (t *Transport) Sweep() { t.closeIdleFor(idleTimeout) }

// CloseIdleConnections closes what is not in use.
func (t *Transport) CloseIdleConnections() {
	t.closeIdleFor(0)
	t.standard.CloseIdleConnections()
}

func (t *Transport) closeIdleFor(least time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for host, idle := range t.idle {
		t.idle[host] = slices.DeleteFunc(idle, func(c *conn) bool {
			if time.Since(c.idleSince) < least {
				return false
			}
			c.close()
			t.idleCount--
			return true
		})
		if len(t.idle[host]) == 0 {
			delete(t.idle, host)
		}
	}
}
