package egress

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/net/http/httpguts"
)

var (
	errStale   = errors.New("the idle connection has ended")
	errBadBody = errors.New("the request's body is not of its stated length")
)

// conn is an HTTP/1.1 connection, which carries one request at a time.
type conn struct {
	transport *Transport
	host      string
	socket    net.Conn
	in        *bufio.Reader
	out       *bufio.Writer
	// allowance bounds a response's head.
	allowance io.LimitedReader
	sender    *sender
	// request is the one being sent.
	request   *http.Request
	idleSince time.Time
}

func (c *conn) close() { _ = c.socket.Close() } // Nothing is waiting to be sent.

// isSimple reports whether write can send the request as it stands. For anything else, net/http has the right treatment or error.
func isSimple(r *http.Request) bool {
	knownLength := r.ContentLength > 0 || r.Body == nil || r.Body == http.NoBody
	if r.URL.Scheme != "http" || !knownLength || r.Close || !httpguts.ValidHeaderFieldName(r.Method) || r.URL.Opaque != "" ||
		!isPlainHost(r.URL.Host) || !isPlainHost(cmp.Or(r.Host, r.URL.Host)) || strings.ContainsFunc(r.URL.RawQuery, func(c rune) bool { return c <= ' ' || c > '~' }) {
		return false
	}
	for name, values := range r.Header {
		switch name {
		case "Host", "Content-Length", "Transfer-Encoding", "Connection", "Expect", "Upgrade", "Trailer":
			return false
		}
		for _, value := range values {
			if !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
				return false
			}
		}
	}
	return true
}

func isPlainHost(host string) bool {
	return host != "" && httpguts.ValidHostHeader(host) && !strings.Contains(host, "%")
}

func closeBody(r *http.Request) {
	if r.Body != nil {
		_ = r.Body.Close() // It was only read.
	}
}

func (c *conn) roundTrip(request *http.Request) (*http.Response, error) {
	ctx := request.Context()
	unwatch := context.AfterFunc(ctx, c.close)
	fail := func(err error) (*http.Response, error) {
		unwatch()
		c.close()
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	c.request = request
	writeErr := c.sender.send(time.Since(c.idleSince))
	if c.request = nil; errors.Is(writeErr, errStale) || errors.Is(writeErr, errBadBody) {
		return fail(writeErr)
	}
	// A server that refuses a request may answer and hang up before it has all of it.
	response, err := c.readHead(request)
	if err != nil {
		return fail(cmp.Or(writeErr, err))
	}
	b := &body{conn: c, ctx: ctx, content: response.Body, unwatch: unwatch, reusable: writeErr == nil && !response.Close}
	if response.Body == http.NoBody {
		b.finish(true)
	} else {
		response.Body = b
	}
	return response, nil
}

// write relies on bufio to keep the first error for Flush.
func (c *conn) write() error {
	r := c.request
	c.writeAll(r.Method, " ", r.URL.RequestURI(), " HTTP/1.1\r\nHost: ", cmp.Or(r.Host, r.URL.Host), "\r\n")
	for name, values := range r.Header {
		for _, value := range values {
			c.writeAll(name, ": ", value, "\r\n")
		}
	}
	if r.ContentLength > 0 || r.Method == http.MethodPost || r.Method == http.MethodPut || r.Method == http.MethodPatch {
		c.writeAll("Content-Length: ", strconv.FormatInt(r.ContentLength, 10), "\r\n")
	}
	if c.writeAll("\r\n"); r.ContentLength > 0 {
		if sent, err := io.Copy(c.out, r.Body); err != nil {
			return err
		} else if sent != r.ContentLength {
			return errBadBody
		}
	}
	return c.out.Flush()
}

func (c *conn) writeAll(parts ...string) {
	for _, part := range parts {
		_, _ = c.out.WriteString(part)
	}
}

// readHead passes over interim responses, which together with the final one must fit the limit.
func (c *conn) readHead(request *http.Request) (*http.Response, error) {
	c.allowance.N = maxHeaderBytes
	for {
		response, err := http.ReadResponse(c.in, request)
		switch {
		case err != nil:
			return nil, err
		case response.StatusCode == http.StatusSwitchingProtocols:
			return nil, errors.New("the server switched protocols unasked")
		case response.StatusCode >= http.StatusOK:
			c.allowance.N = math.MaxInt64
			return response, nil
		}
	}
}

// body is a response's. Read to its end, it frees the connection for the next request; closed sooner, it ends the connection.
// Close may be called while Read waits.
type body struct {
	conn     *conn
	ctx      context.Context
	content  io.Reader
	unwatch  func() bool
	reusable bool
	finished atomic.Bool
	// err belongs to Read.
	err error
}

func (b *body) Read(p []byte) (int, error) {
	if b.finished.Load() {
		return 0, cmp.Or(b.err, http.ErrBodyReadAfterClose)
	}
	n, err := b.content.Read(p)
	if err != nil {
		whole := errors.Is(err, io.EOF)
		if b.err = err; !whole {
			b.err = cmp.Or(context.Cause(b.ctx), err)
		}
		b.finish(whole)
	}
	return n, b.err
}

func (b *body) Close() error {
	b.finish(false)
	return nil
}

func (b *body) finish(whole bool) {
	if b.finished.Swap(true) {
		return
	}
	if b.unwatch() && whole && b.reusable && b.conn.in.Buffered() == 0 {
		b.conn.transport.putIdle(b.conn)
	} else {
		b.conn.close()
	}
}
