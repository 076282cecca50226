package upstream

import (
	"context"
	"encoding/base64"
	"io"
	"maps"
	"net/http"
	"net/url"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/version"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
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
}

func (s *Server) newEndpoint() (*endpoint, error) {
	target, err := url.Parse(s.spec.URL)
	if err != nil {
		return nil, Problem("has a URL that is not valid")
	}
	header := http.Header{"User-Agent": {"tollgate/" + version.String()}}
	if user := target.User; user != nil {
		password, _ := user.Password()
		header.Set("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(user.Username()+":"+password)))
	}
	for name, value := range s.spec.Headers {
		header.Set(name, value)
	}
	return &endpoint{server: s, url: target, header: header}, nil
}

// headerWith returns the endpoint's headers and the given name and value pairs, less those with no value.
func (e *endpoint) headerWith(pairs ...string) http.Header {
	header := maps.Clone(e.header)
	for i := 0; i < len(pairs); i += 2 {
		if pairs[i+1] != "" {
			header[pairs[i]] = pairs[i+1 : i+2 : i+2]
		}
	}
	return header
}

// do sends a request. It follows the redirects that keep the method, and only within the origin, since the headers hold secrets.
func (e *endpoint) do(ctx context.Context, method string, target *url.URL, header http.Header, body wire.Pieces) (*http.Response, error) {
	for range maxRedirects {
		request := http.Request{Method: method, URL: target, Host: header.Get("Host"), Header: header, ContentLength: int64(body.Len())}
		if request.ContentLength > 0 {
			request.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(body.Reader()), nil }
			request.Body = io.NopCloser(body.Reader())
		}
		response, err := e.server.Transport.RoundTrip(request.WithContext(ctx))
		if err != nil || response.StatusCode != http.StatusTemporaryRedirect && response.StatusCode != http.StatusPermanentRedirect {
			return response, err
		}
		discard(response)
		if target, err = e.within(target, response.Header.Get("Location")); err != nil {
			return nil, err
		}
	}
	return nil, Problem("redirects in a circle")
}

// within resolves a reference, and refuses one that leaves the server's origin.
func (e *endpoint) within(base *url.URL, reference string) (*url.URL, error) {
	target, err := base.Parse(reference)
	if err != nil || target.Scheme != e.url.Scheme || target.Host != e.url.Host {
		return nil, Problem("points to another origin, where Tollgate does not follow; give its final URL")
	}
	return target, nil
}

// deliver posts a message that gets no response.
func (e *endpoint) deliver(ctx context.Context, target *url.URL, header http.Header, body wire.Pieces) error {
	response, err := e.do(ctx, http.MethodPost, target, header, body)
	if err != nil {
		return err
	}
	defer discard(response)
	if !succeeded(response) {
		return StatusError(response.StatusCode)
	}
	return nil
}

func succeeded(response *http.Response) bool { return response.StatusCode/100 == 2 }

// discard closes a reply, keeping its connection if the rest comes at once.
func discard(response *http.Response) {
	cut := time.AfterFunc(drainTimeout, func() { _ = response.Body.Close() })
	_, _ = io.Copy(io.Discard, response.Body) // Whatever is left has no reader.
	cut.Stop()
	_ = response.Body.Close()
}
