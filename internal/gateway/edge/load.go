package edge

import (
	"io"
	"net"
	"net/http"
	"sync/atomic"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

// smallBody is how much of each request is outside limits.request_memory, so that large ones cannot crowd out the usual kind.
const smallBody = 64 << 10

// load is what the process holds for its clients at this moment.
type load struct {
	connections atomic.Int64
	requests    atomic.Int64
	bodyBytes   atomic.Int64
}

func (e *Edge) countConnection(conn net.Conn, state http.ConnState) {
	switch state {
	case http.StateNew:
		if e.load.connections.Add(1) > int64(e.options.Settings.Limits.Connections) {
			_ = conn.Close() // Its server finds that out, and reports it closed.
		}
	case http.StateClosed, http.StateHijacked:
		e.load.connections.Add(-1)
	}
}

// shed refuses what is past capacity, at once, so that what has been taken on is served well.
func (e *Edge) shed(c echo.Context, next echo.HandlerFunc) error {
	request := c.Request()
	limits := &e.options.Settings.Limits
	running := e.load.requests.Add(1) - e.options.OpenStreams()
	defer e.load.requests.Add(-1)
	if running > int64(limits.ConcurrentRequests) && !isForMonitors(request.URL.Path) {
		return fault.Overloaded("concurrent_requests")
	}
	mayBeLarge := request.ContentLength < 0 || request.ContentLength > smallBody
	if mayBeLarge {
		body := &heldBody{ReadCloser: request.Body, total: &e.load.bodyBytes, limit: int64(limits.RequestMemory)}
		defer body.release()
		request.Body = body
	}
	return e.guard.check(c, next)
}

// heldBody counts a body's bytes as they arrive, so that a client cannot reserve memory by only announcing it.
type heldBody struct {
	io.ReadCloser
	read int64
	// total is what all bodies hold together, and may not pass limit.
	total *atomic.Int64
	limit int64
	// account is the sender's, and is empty until the sender is known. charged bytes count against its share.
	account string
	share   Share
	charged int64
}

func (b *heldBody) held() int64 { return max(0, b.read-smallBody) }

func (b *heldBody) Read(p []byte) (int, error) {
	before := b.held()
	n, err := b.ReadCloser.Read(p)
	b.read += int64(n)
	more := b.held() - before
	if more == 0 {
		return n, err
	}
	if b.total.Add(more) > b.limit {
		return n, fault.Overloaded("request_memory")
	}
	if b.account != "" {
		if refusal := b.share.Take(b.account, more); refusal != nil {
			return n, refusal
		}
		b.charged += more
	}
	return n, err
}

func (b *heldBody) release() {
	b.total.Add(-b.held())
	if b.charged > 0 {
		b.share.Free(b.account, b.charged)
	}
}
