package egress

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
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
// costs less than net/http's way through two more. All others go to net/http.
type Transport struct {
	network  Network
	standard *standard

	mu sync.Mutex // Guards the fields below.
	// idle holds each host's connections, the latest used last.
	idle      map[string][]*conn
	idleCount int
}

// Open returns a transport that may reach any address, for URLs that an administrator gave.
func (n Network) Open() *Transport {
	return &Transport{network: n, standard: newStandard(n), idle: map[string][]*conn{}}
}

// RoundTrip sends a request, and never sends it twice.
func (t *Transport) RoundTrip(request *http.Request) (*http.Response, error) {
	if !canSendDirectly || !isSimple(request) || t.network.proxies(request) {
		return t.standard.RoundTrip(request)
	}
	defer closeBody(request)
	for {
		c := t.takeIdle(request.URL.Host)
		if c == nil {
			break
		}
		if c.idleTooLong() {
			c.close()
			continue
		}
		// A stale connection is found out before anything is written, so the request can go on to the next.
		response, err := c.roundTrip(request)
		if !errors.Is(err, errStale) {
			return response, err
		}
	}
	c, err := t.dial(request.Context(), request.URL)
	if err != nil {
		return nil, err
	}
	return c.roundTrip(request)
}

func (t *Transport) dial(ctx context.Context, to *url.URL) (*conn, error) {
	address := net.JoinHostPort(to.Hostname(), cmp.Or(to.Port(), "80"))
	socket, err := t.network.Dial(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	c := &conn{
		transport: t,
		host:      to.Host,
		socket:    socket,
		out:       bufio.NewWriter(socket),
		limited:   io.LimitedReader{R: socket},
	}
	c.in = bufio.NewReader(&c.limited)
	c.sender, err = newSender(socket, c.write)
	if err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

// takeIdle returns the host's connection that was used last, which is the likeliest to be sound, or nil.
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

// putIdle keeps a connection for the next request, or closes it if there are enough.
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
func (t *Transport) Sweep() { t.closeIdle((*conn).idleTooLong) }

// CloseIdleConnections closes what is not in use.
func (t *Transport) CloseIdleConnections() {
	t.closeIdle(func(*conn) bool { return true })
	t.standard.CloseIdleConnections()
}

// closeIdle closes those of the idle connections that are due.
func (t *Transport) closeIdle(isDue func(*conn) bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for host, idle := range t.idle {
		t.idle[host] = slices.DeleteFunc(idle, func(c *conn) bool {
			if !isDue(c) {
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
