package upstream

import (
	"bytes"
	"context"
	"io"
	"maps"
	"net/http"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/egress"
	"github.com/tollgate-mcp/tollgate/internal/upstream/openapi"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// rest is the transport to a REST API. It takes each call's operation from the call, so that what runs is what the
// catalog has listed and allowed, at that base URL, even if the document has changed since.
type rest struct {
	noSession
	server *Server
	// header is what the settings give, with the secrets.
	header http.Header
}

func (s *Server) newREST() (transport, error) {
	endpoint, err := s.newEndpoint()
	if err != nil {
		return nil, err
	}
	return &rest{server: s, header: endpoint.header}, nil
}

func (t *rest) request(ctx context.Context, request outgoing) (wire.Message, error) {
	switch {
	case request.Method == wire.MethodDiscover:
		return toolsOnly, nil
	case request.operation == nil:
		return wire.Message{Error: wire.Errorf(wire.CodeMethodNotFound, "Method not found: this server has only tools")}, nil
	}
	operation := request.operation
	wanted, err := operation.Request(request.Params.Get("arguments"))
	if err != nil {
		return wire.Message{Result: wire.ErrorResult("Nothing was sent: " + err.Error())}, nil
	}
	if t.server.spec.ForwardIdentity {
		ctx = context.WithValue(ctx, baseURLKey{}, operation.BaseURL())
	}
	reply, err := t.follow(egress.AtMostOnce(ctx), wanted)
	if err != nil {
		return wire.Message{}, err
	}
	return wire.Message{Result: operation.Result(reply, t.server.Limits.JSONDepth, t.server.withoutSecrets)}, nil
}

type baseURLKey struct{}

// BaseURLOf returns that of the REST API which a request goes to, if it is to be told who calls, or else "".
func BaseURLOf(request *http.Request) string {
	base, _ := request.Context().Value(baseURLKey{}).(string)
	return base
}

// follow takes the redirects that cannot make a call run twice, and only within the origin, since the headers hold
// secrets. Any other is the call's result.
func (t *rest) follow(ctx context.Context, wanted openapi.Request) (openapi.Reply, error) {
	for range maxRedirects {
		response, err := t.exchange(ctx, wanted)
		if err != nil {
			return openapi.Reply{}, err
		}
		next, isFollowed := redirected(wanted, response)
		if !isFollowed {
			return t.read(wanted, response)
		}
		discard(response)
		wanted = next
	}
	return openapi.Reply{}, Problem("redirects in a circle")
}

func redirected(sent openapi.Request, response *http.Response) (next openapi.Request, isFollowed bool) {
	location := response.Header.Get("Location")
	if response.StatusCode/100 != 3 || location == "" {
		return next, false
	}
	target, err := sent.URL.Parse(location)
	if err != nil || !openapi.SameOrigin(sent.URL, target) {
		return next, false
	}
	next = sent.RedirectedTo(*target)
	onlyReads := sent.Method == http.MethodGet || sent.Method == http.MethodHead
	return next, onlyReads || redirectsWithSameMethod(response)
}

func (t *rest) exchange(ctx context.Context, wanted openapi.Request) (*http.Response, error) {
	request := http.Request{
		Method:        wanted.Method,
		URL:           wanted.URL,
		Host:          t.header.Get("Host"),
		Header:        t.server.Tracer.Header(ctx, t.headerWith(wanted.Header)),
		ContentLength: int64(len(wanted.Body)),
	}
	if len(wanted.Body) > 0 {
		request.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(wanted.Body)), nil }
		request.Body = io.NopCloser(bytes.NewReader(wanted.Body))
	}
	return t.server.Transport.RoundTrip(request.WithContext(ctx))
}

// headerWith lets the settings win over a call's own headers, but for the type of its body. Cookies are joined.
func (t *rest) headerWith(own http.Header) http.Header {
	header := maps.Clone(own)
	for name, values := range t.header {
		switch {
		case name == "Cookie":
			header[name] = []string{strings.Trim(values[0]+"; "+own.Get(name), "; ")}
		case name != "Content-Type" || own[name] == nil:
			header[name] = values
		}
	}
	return header
}

// read takes no more of a body than a result can have.
func (t *rest) read(sent openapi.Request, response *http.Response) (openapi.Reply, error) {
	response, err := unzipped(response)
	if err != nil {
		return openapi.Reply{}, err
	}
	defer response.Body.Close()
	limit := t.server.Limits.OpenAPIResult
	reply := openapi.Reply{URL: sent.URL, Status: response.StatusCode, Header: response.Header}

	room := int64(limit) + 1
	reply.Body, err = wire.ReadBody(io.LimitReader(response.Body, room), min(response.ContentLength, room), room)
	if len(reply.Body) > int(limit) {
		reply.Body = reply.Body[:limit]
		reply.CutAt = limit
	}
	return reply, err
}
