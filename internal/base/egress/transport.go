package egress

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
)

const (
	maxIdle        = 1024
	maxIdlePerHost = 256
	idleTimeout    = time.Minute
	maxHeaderBytes = 64 << 10
	// maxSecure is how many connections one origin gets for HTTP/1.1 over TLS. Past that, its calls are slow or very
	// many, and net/http can put them on one connection of HTTP/2.
	maxSecure = 64
)

// Transport sends requests. Most it writes and reads as HTTP/1.1 on the caller's own goroutine, which costs far less
// than net/http's way through two more. It leaves to net/http what goes through a proxy, what is unusual, and what is
// better off with HTTP/2.
type Transport struct {
	network  Network
	standard *standard
	// needHTTP2 holds the origins that have not answered HTTP/1.1.
	needHTTP2 *lru.Cache[origin, struct{}]

	mu        sync.Mutex // Guards the fields below, and each pool's idle.
	pools     map[origin]*pool
	idleCount int
}

// pool is the connections to one origin.
type pool struct {
	// idle has the latest used last.
	idle []*conn
	// open counts them, with those that are in use or being made.
	open atomic.Int64
}

// Open returns a transport that may reach any address, for URLs that an administrator gave.
func (n Network) Open() *Transport {
	needHTTP2, _ := lru.New[origin, struct{}](keptHosts) // It fails only for a size below one.
	return &Transport{
		network:   n,
		standard:  newStandard(n),
		needHTTP2: needHTTP2,
		pools:     map[origin]*pool{},
	}
}

// RoundTrip sends a request, and never sends it twice.
func (t *Transport) RoundTrip(request *http.Request) (*http.Response, error) {
	if !canSendDirectly || !isSimple(request) || isSecureStream(request) || t.network.proxies(request) {
		return t.standard.RoundTrip(request)
	}
	response, err := t.sendDirectly(request)
	if errors.Is(err, errNeedsHTTP2) {
		return t.standard.RoundTrip(request)
	}
	closeBody(request)
	return response, err
}

// isSecureStream reports whether a request opens a stream of events over TLS. Those stay open, and HTTP/2 carries many
// on one connection.
func isSecureStream(r *http.Request) bool {
	return r.Method == http.MethodGet && originOf(r.URL).secure && r.Header.Get("Accept") == "text/event-stream"
}

// sendDirectly gives errNeedsHTTP2, with nothing sent, for a request that is to go through net/http after all.
func (t *Transport) sendDirectly(request *http.Request) (*http.Response, error) {
	to := originOf(request.URL)
	for {
		c, from := t.takeIdle(to)
		if c == nil {
			return t.sendOnNew(request, from)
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
}

func (t *Transport) sendOnNew(request *http.Request, p *pool) (*http.Response, error) {
	to := originOf(request.URL)
	c, err := t.dial(request.Context(), request.URL, p)
	if err != nil {
		return nil, err
	}
	response, err := c.roundTrip(request)
	// A server that knows only HTTP/2 need not say so in the handshake. It then hangs up, or refuses in HTTP/1.0.
	answered := err == nil && response.ProtoAtLeast(1, 1)
	if c.unagreed && !answered && request.Context().Err() == nil {
		t.needHTTP2.Add(to, struct{}{})
	}
	return response, err
}

// dial makes a connection that counts in a pool.
func (t *Transport) dial(ctx context.Context, target *url.URL, p *pool) (c *conn, err error) {
	to := originOf(target)
	open := p.open.Add(1)
	defer func() {
		if err != nil {
			p.open.Add(-1)
		}
	}()
	if to.secure && (open > maxSecure || t.needHTTP2.Contains(to)) {
		return nil, errNeedsHTTP2
	}

	dialled, err := t.network.Dial(ctx, "tcp", addressOf(target))
	if err != nil {
		return nil, err
	}
	c = &conn{transport: t, pool: p, socket: socket{Conn: dialled}}
	if err := c.prepare(ctx, target); err != nil {
		_ = dialled.Close() // No request was sent.
		if errors.Is(err, errNeedsHTTP2) {
			t.needHTTP2.Add(to, struct{}{})
		}
		return nil, err
	}
	return c, nil
}

// takeIdle returns the origin's connection that was used last, which is the likeliest to be sound, or nil.
func (t *Transport) takeIdle(to origin) (*conn, *pool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	p := t.pools[to]
	if p == nil {
		p = &pool{}
		t.pools[to] = p
	}
	last := len(p.idle) - 1
	if last < 0 {
		return nil, p
	}
	c := p.idle[last]
	p.idle = slices.Delete(p.idle, last, last+1)
	t.idleCount--
	return c, p
}

// putIdle keeps a connection for the next request, or closes it if there are enough.
func (t *Transport) putIdle(c *conn) {
	t.mu.Lock()
	defer t.mu.Unlock()
	isForgotten := t.pools[c.origin] != c.pool
	if isForgotten || t.idleCount >= maxIdle || len(c.pool.idle) >= maxIdlePerHost {
		c.close()
		return
	}
	c.idleSince = time.Now()
	c.pool.idle = append(c.pool.idle, c)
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
	for to, p := range t.pools {
		p.idle = slices.DeleteFunc(p.idle, func(c *conn) bool {
			if !isDue(c) {
				return false
			}
			c.close()
			t.idleCount--
			return true
		})
		if p.open.Load() == 0 {
			delete(t.pools, to)
		}
	}
}
