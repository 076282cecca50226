package upstream

import (
	"compress/gzip"
	"context"
	"encoding/base64"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/version"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	// maxRedirects is how many redirects in a row are taken for a circle.
	maxRedirects = 5
	// drainTimeout is how long a finished reply gets to end, so that its connection can be used again.
	drainTimeout = 10 * time.Millisecond
)

// endpoint is a server's URL with the headers that its settings give. Each request is built from these alone:
// nothing of the client's request crosses.
type endpoint struct {
	server *Server
	url    *url.URL
	header http.Header
	// cookies are those that the server has set in this session.
	cookies cookies
}

func (s *Server) newEndpoint() (*endpoint, error) {
	target, err := url.Parse(s.spec.URL)
	if err != nil {
		return nil, Problem("has a URL that is not valid")
	}
	header := http.Header{"User-Agent": {"tollgate/" + version.String()}}
	if user := target.User; user != nil {
		header.Set("Authorization", "Basic "+basicCredential(user))
	}
	for name, value := range s.spec.Headers {
		header.Set(name, value)
	}
	return &endpoint{server: s, url: target, header: header}, nil
}

// basicCredential encodes a URL's user and password for the Authorization header.
func basicCredential(user *url.Userinfo) string {
	password, _ := user.Password()
	return base64.StdEncoding.EncodeToString([]byte(user.Username() + ":" + password))
}

// headerWith returns the endpoint's headers and the given ones, less those with no value. Names must be canonical.
func (e *endpoint) headerWith(more map[string]string) http.Header {
	header := maps.Clone(e.header)
	for name, value := range more {
		if value != "" {
			header[name] = []string{value}
		}
	}
	return header
}

// do sends a request. It follows the redirects that keep the method, and only within the origin,
// since the headers hold secrets.
func (e *endpoint) do(
	ctx context.Context, method string, target *url.URL, header http.Header, body wire.Pieces,
) (*http.Response, error) {
	for range maxRedirects {
		request := http.Request{
			Method:        method,
			URL:           target,
			Host:          header.Get("Host"),
			Header:        e.cookies.addTo(header, target),
			ContentLength: int64(body.Len()),
		}
		if request.ContentLength > 0 {
			request.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(body.Reader()), nil }
			request.Body = io.NopCloser(body.Reader())
		}
		reply, err := e.server.Transport.RoundTrip(request.WithContext(ctx))
		if err != nil {
			return nil, err
		}
		e.cookies.keep(reply, target, header)
		if !redirectsWithSameMethod(reply) {
			return unzipped(reply)
		}

		discard(reply)
		target, err = e.within(target, reply.Header.Get("Location"))
		if err != nil {
			return nil, err
		}
	}
	return nil, Problem("redirects in a circle")
}

// unzipped undoes gzip, which some CDNs apply although Tollgate does not ask for it.
// The limits on a message's size then count the unpacked bytes.
func unzipped(reply *http.Response) (*http.Response, error) {
	if !strings.EqualFold(reply.Header.Get("Content-Encoding"), "gzip") || reply.ContentLength == 0 {
		return reply, nil
	}
	unpacked, err := gzip.NewReader(reply.Body)
	if errors.Is(err, io.EOF) {
		return reply, nil // It has no body.
	}
	if err != nil {
		discard(reply)
		return nil, Problem("sent a reply that is marked as gzip, and is not; the call may or may not have run")
	}
	reply.Body = struct {
		io.Reader
		io.Closer
	}{unpacked, reply.Body}
	reply.ContentLength = -1
	return reply, nil
}

// within resolves a reference, and refuses one that leaves the server's origin.
func (e *endpoint) within(base *url.URL, reference string) (*url.URL, error) {
	target, err := base.Parse(reference)
	if err != nil || target.Scheme != e.url.Scheme || target.Host != e.url.Host {
		return nil, Problem("points to another origin, where Tollgate does not follow; give its final URL")
	}
	return target, nil
}

// deliver posts a message whose reply holds no response.
func (e *endpoint) deliver(ctx context.Context, target *url.URL, header http.Header, body wire.Pieces) error {
	reply, err := e.do(ctx, http.MethodPost, target, header, body)
	if err != nil {
		return err
	}
	defer discard(reply)
	if !succeeded(reply) {
		return e.server.refusalOf(reply)
	}
	return nil
}

// getEvents opens a stream of events at the server's URL.
func (e *endpoint) getEvents(ctx context.Context, header http.Header) (*http.Response, error) {
	reply, err := e.do(ctx, http.MethodGet, e.url, header, wire.Pieces{})
	switch {
	case err != nil:
		return nil, err
	case !succeeded(reply):
		discard(reply)
		return nil, e.server.refusalOf(reply)
	case !isEventStream(reply):
		discard(reply)
		return nil, errWrongTransport
	}
	return reply, nil
}

// newEventReader reads a stream whose events are each within limits.upstream_message.
func (s *Server) newEventReader(stream io.Reader) *wire.EventReader {
	return wire.NewEventReader(stream, int(s.Limits.UpstreamMessage))
}

func succeeded(reply *http.Response) bool { return reply.StatusCode/100 == 2 }

func redirectsWithSameMethod(reply *http.Response) bool {
	return reply.StatusCode == http.StatusTemporaryRedirect || reply.StatusCode == http.StatusPermanentRedirect
}

func isEventStream(reply *http.Response) bool {
	return wire.MediaType(reply.Header.Get("Content-Type")) == wire.MediaEvents
}

// discard closes a reply, keeping its connection if the rest comes at once.
func discard(reply *http.Response) {
	cut := time.AfterFunc(drainTimeout, func() { _ = reply.Body.Close() })
	_, _ = io.Copy(io.Discard, reply.Body) // Whatever is left has no reader.
	cut.Stop()
	_ = reply.Body.Close()
}
