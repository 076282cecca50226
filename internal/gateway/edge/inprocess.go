package edge

import (
	"bytes"
	"cmp"
	"io"
	"net/http"
)

// InProcess is a transport that hands each request to a handler, with no network between.
type InProcess struct{ Handler http.Handler }

// RoundTrip returns once the whole response is written.
func (p InProcess) RoundTrip(request *http.Request) (*http.Response, error) {
	reply := &heldReply{header: http.Header{}}
	p.Handler.ServeHTTP(reply, request.Clone(request.Context()))
	return &http.Response{
		StatusCode: cmp.Or(reply.status, http.StatusOK),
		Header:     reply.header,
		Body:       io.NopCloser(&reply.Buffer),
	}, nil
}

// heldReply is a response writer that keeps the answer in memory.
type heldReply struct {
	bytes.Buffer
	header http.Header
	status int
}

func (r *heldReply) Header() http.Header { return r.header }

func (r *heldReply) WriteHeader(status int) { r.status = status }
