package egress

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/http/httpguts"
)

var (
	// errStale means that nothing was written, so that the request may go on another connection.
	errStale   = errors.New("the idle connection has ended")
	errBadBody = errors.New("the request's body is not of its stated length")
)

// conn is an HTTP/1.1 connection, which carries one request at a time.
type conn struct {
	transport *Transport
	origin    origin
	pool      *pool
	socket    socket
	// stream is the socket, or TLS over it.
	stream io.ReadWriter
	// unagreed is set for a TLS connection whose server did not say that it speaks HTTP/1.1.
	unagreed bool
	in       *bufio.Reader
	// limited lies between the stream and in, to bound a response's head.
	limited io.LimitedReader
	// sender calls write at the right moment.
	sender *sender
	// request is the one being sent.
	request   *http.Request
	idleSince time.Time
	// idleLimit is how long it may stay idle, going by the latest response.
	idleLimit time.Duration
	closed    atomic.Bool
}

// prepare makes a connection that has just been dialled ready for its first request.
func (c *conn) prepare(ctx context.Context, target *url.URL) (err error) {
	c.origin = originOf(target)
	c.stream = &c.socket
	if c.origin.secure {
		secured, err := shakeHands(ctx, &c.socket, c.transport.network.TLS, target.Hostname())
		if err != nil {
			return err
		}
		c.stream = secured
		c.unagreed = secured.ConnectionState().NegotiatedProtocol == ""
	}
	c.limited.R = c.stream
	c.in = bufio.NewReader(&c.limited)
	c.sender, err = newSender(c.socket.Conn, c.write)
	return err
}

func (c *conn) idleTooLong() bool { return time.Since(c.idleSince) >= c.idleLimit }

// close may be called again, and from any goroutine.
func (c *conn) close() {
	if !c.closed.Swap(true) {
		c.pool.open.Add(-1)
		_ = c.socket.Close() // Nothing is waiting to be sent.
	}
}

// holdsNothing reports whether all that has come from the server has been read, also by TLS.
func (c *conn) holdsNothing() bool {
	c.socket.dry = true
	_, err := c.in.Peek(1)
	c.socket.dry = false
	return errors.Is(err, errDry)
}

// isSimple reports whether write can send the request as it stands.
// For anything else, net/http has the right treatment or error.
func isSimple(r *http.Request) bool {
	knownLength := r.ContentLength > 0 || r.Body == nil || r.Body == http.NoBody
	if !knownLength || r.Close {
		return false
	}
	validMethod := httpguts.ValidHeaderFieldName(r.Method) // Both are tokens.
	return validMethod && isSimpleURL(r.URL) && isPlainHost(hostOf(r)) && isSimpleHeader(r.Header)
}

func isSimpleURL(u *url.URL) bool {
	needsEscape := func(c rune) bool { return c <= ' ' || c > '~' }
	isWeb := u.Scheme == "http" || u.Scheme == "https"
	return isWeb && u.Opaque == "" && isPlainHost(u.Host) && !strings.ContainsFunc(u.RawQuery, needsEscape)
}

// writers are shared, since a connection needs one only for a moment. Most requests fit one, and so take one system call.
var writers = sync.Pool{New: func() any { return bufio.NewWriterSize(nil, 64<<10) }}

// isSimpleHeader reports whether all fields are valid, and none has a say in how the message is framed.
func isSimpleHeader(header http.Header) bool {
	for name, values := range header {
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

// hostOf returns the value of a request's Host header.
func hostOf(r *http.Request) string { return cmp.Or(r.Host, r.URL.Host) }

// isPlainHost reports whether a host can be written as it is: it is valid, and has no IPv6 zone.
func isPlainHost(host string) bool {
	return host != "" && httpguts.ValidHostHeader(host) && !strings.Contains(host, "%")
}

func closeBody(r *http.Request) {
	if r.Body != nil {
		_ = r.Body.Close() // It was only read.
	}
}

// roundTrip sends a request and reads the head of its response. The end of the request's context closes the connection,
// until the response's body is finished.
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
	c.request = nil
	if errors.Is(writeErr, errStale) || errors.Is(writeErr, errBadBody) {
		return fail(writeErr)
	}
	// A server that refuses a request may answer and hang up before it has all of it.
	response, err := c.readHead(request)
	if err != nil {
		return fail(cmp.Or(writeErr, err))
	}

	c.idleLimit = idleLimit(response.Header)
	b := &body{
		conn:     c,
		ctx:      ctx,
		content:  response.Body,
		unwatch:  unwatch,
		reusable: writeErr == nil && !response.Close,
	}
	if response.Body == http.NoBody {
		b.finish(true)
	} else {
		response.Body = b
	}
	return response, nil
}

// defaultAgent is net/http's, so that a server sees the same either way. Some firewalls refuse a request with none.
const defaultAgent = "Go-http-client/1.1"

// write sends c.request. It relies on bufio to keep the first error for Flush.
func (c *conn) write() error {
	out := writers.Get().(*bufio.Writer)
	defer writers.Put(out)
	out.Reset(c.stream)
	defer out.Reset(nil)

	r := c.request
	writeAll(out, r.Method, " ", r.URL.RequestURI(), " HTTP/1.1\r\n")
	writeAll(out, "Host: ", hostOf(r), "\r\n")
	for name, values := range r.Header {
		for _, value := range values {
			writeAll(out, name, ": ", value, "\r\n")
		}
	}
	if r.Header["User-Agent"] == nil {
		writeAll(out, "User-Agent: ", defaultAgent, "\r\n")
	}
	expectsBody := r.Method == http.MethodPost || r.Method == http.MethodPut || r.Method == http.MethodPatch
	if r.ContentLength > 0 || expectsBody {
		writeAll(out, "Content-Length: ", strconv.FormatInt(r.ContentLength, 10), "\r\n")
	}
	writeAll(out, "\r\n")

	if r.ContentLength > 0 {
		sent, err := io.Copy(out, r.Body)
		if err != nil {
			return err
		}
		if sent != r.ContentLength {
			return errBadBody
		}
	}
	return out.Flush()
}

func writeAll(out *bufio.Writer, parts ...string) {
	for _, part := range parts {
		_, _ = out.WriteString(part)
	}
}

// readHead reads the head of the final response. It passes over interim (1xx) ones, which count towards maxHeaderBytes.
func (c *conn) readHead(request *http.Request) (*http.Response, error) {
	c.limited.N = maxHeaderBytes
	for {
		response, err := readResponse(c.in, request)
		switch {
		case err != nil:
			return nil, err
		case response.StatusCode == http.StatusSwitchingProtocols:
			return nil, errors.New("the server switched protocols unasked")
		case response.StatusCode >= http.StatusOK:
			c.limited.N = math.MaxInt64
			return response, nil
		}
	}
}
