package egress

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"sync/atomic"
)

// net/http sends a GET again by itself, or any request with an Idempotency-Key, when a connection that has been used
// before closes with no answer. It asks for the proxy before each attempt, and that is where the second is stopped.

type (
	onceKey    struct{}
	writtenKey struct{}
)

var errNoAnswer = errors.New("the server closed the connection without an answer")

// AtMostOnce marks the requests under a context as ones that may have an effect, whatever their method says.
func AtMostOnce(ctx context.Context) context.Context { return context.WithValue(ctx, onceKey{}, true) }

// watched returns a marked request with a note of whether it has been written.
func watched(request *http.Request) *http.Request {
	ctx := request.Context()
	if ctx.Value(onceKey{}) == nil {
		return request
	}
	written := new(atomic.Bool)
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{WroteHeaders: func() { written.Store(true) }})
	return request.WithContext(context.WithValue(ctx, writtenKey{}, written))
}

// proxyUnlessWritten is the Proxy of an http.Transport.
func (n Network) proxyUnlessWritten(request *http.Request) (*url.URL, error) {
	if written, ok := request.Context().Value(writtenKey{}).(*atomic.Bool); ok && written.Load() {
		return nil, errNoAnswer
	}
	if n.Proxy == nil {
		return nil, nil
	}
	return n.Proxy(request)
}
