package upstream

import (
	"bytes"
	"cmp"
	"context"
	"maps"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	acceptBoth = wire.MediaJSON + ", " + wire.MediaEvents
	// resumePause is the wait before a cut reply is resumed, unless the server names one.
	resumePause = 250 * time.Millisecond
	// minResumePause is the shortest wait that a server may name.
	minResumePause = 20 * time.Millisecond
	// goodbyeTimeout bounds the request that ends a session.
	goodbyeTimeout = time.Second
)

// streamable is the Streamable HTTP transport: each request is a POST, answered in JSON or by a stream of events.
type streamable struct {
	*endpoint
	terms atomic.Pointer[terms]
}

// terms is what has been agreed with the server. It never changes once it is stored.
type terms struct {
	revision  wire.Revision
	sessionID string
	// postHeader is made once, and shared by the requests that add nothing to it.
	postHeader http.Header
}

func (s *Server) newStreamable() (transport, error) {
	endpoint, err := s.newEndpoint()
	if err != nil {
		return nil, err
	}
	t := &streamable{endpoint: endpoint}
	t.agree("", "")
	return t, nil
}

// agree sets the terms of the requests from now on. An empty value sends no header.
func (t *streamable) agree(revision wire.Revision, sessionID string) {
	header := t.headerWith(map[string]string{
		"Content-Type":       wire.MediaJSON,
		"Accept":             acceptBoth,
		wire.HeaderVersion:   string(revision),
		wire.HeaderSessionID: sessionID,
	})
	t.terms.Store(&terms{revision: revision, sessionID: sessionID, postHeader: header})
}

func (t *streamable) speak(revision wire.Revision) { t.agree(revision, t.terms.Load().sessionID) }

// hasSession reports whether the server gave a session id.
func (t *streamable) hasSession() bool { return t.terms.Load().sessionID != "" }

func (t *streamable) broken() <-chan struct{} { return nil }

// headerFor returns the header of a POST, which repeats parts of its body (MCP 2026-07-28, Streamable HTTP, "Request
// Metadata"). Some servers want Mcp-Param-* in legacy revisions too, so a call with mirrored arguments always has them.
func (t *terms) headerFor(message wire.Message, mirrored []wire.ParamHeader) http.Header {
	if !t.revision.Modern() && len(mirrored) == 0 {
		return t.postHeader
	}
	header := maps.Clone(t.postHeader)
	message.Mirror(header, mirrored)
	return header
}

func (t *streamable) send(ctx context.Context, message wire.Message) error {
	header := t.terms.Load().headerFor(message, nil)
	return t.deliver(ctx, t.url, header, message.Pieces())
}

func (t *streamable) request(ctx context.Context, request outgoing) (wire.Message, error) {
	header := t.terms.Load().headerFor(request.Message, request.mirrored)
	header = t.server.Tracer.Header(ctx, header)
	reply, err := t.do(ctx, http.MethodPost, t.url, header, request.Pieces())
	if err != nil {
		return wire.Message{}, err
	}
	defer reply.Body.Close()

	if request.Method == wire.MethodInitialize {
		t.agree("", reply.Header.Get(wire.HeaderSessionID))
	}
	switch {
	case !succeeded(reply):
		return t.readRefusal(ctx, reply, request)
	case isEventStream(reply):
		return t.follow(ctx, reply, request)
	default:
		return t.readJSON(reply, request)
	}
}

// readJSON reads a reply that is one JSON document.
func (t *streamable) readJSON(reply *http.Response, request outgoing) (wire.Message, error) {
	limit := t.server.Limits.UpstreamMessage
	body, err := wire.ReadBody(reply.Body, reply.ContentLength, int64(limit))
	if err != nil {
		return wire.Message{}, explainTooLarge(err, limit)
	}
	response, found, err := t.findResponse(body, request.ID, request.related)
	if err != nil {
		return wire.Message{}, err
	}
	if !found {
		return wire.Message{}, errNoResponse
	}
	return response, nil
}

// findResponse returns the response to id, if data holds it. Notices and questions in data go to related.
func (t *streamable) findResponse(data []byte, id wire.Raw, related receiver) (_ wire.Message, found bool, _ error) {
	if len(bytes.TrimSpace(data)) == 0 {
		return wire.Message{}, false, nil
	}
	var room [1]wire.Message // Data is seldom a batch, so this spares an allocation.
	messages, fault := wire.AppendAll(room[:0], data, t.server.Limits.JSONDepth)
	if fault != nil {
		return wire.Message{}, false, malformed(fault)
	}

	var response wire.Message
	for _, message := range messages {
		switch {
		case !message.IsResponse():
			related(message)
		case id == nil:
			// The stream is no reply to a request, so nobody waits for this.
		case message.ID == nil, bytes.Equal(message.ID, id):
			// An error with no id can only be about the request whose reply it is in.
			response = message
			found = true
		}
	}
	return response, found, nil
}

// follow reads a reply's events up to the response. A legacy server may cut the stream, and have the client ask for the
// rest by the last event's id (MCP 2025-11-25, Transports, "Resumability and Redelivery"). That does not repeat the call.
func (t *streamable) follow(ctx context.Context, reply *http.Response, request outgoing) (wire.Message, error) {
	events := t.server.newEventReader(reply.Body)
	for {
		response, err := t.readEvents(events, request.ID, request.related)
		events.Release()
		if events.Ended() {
			_ = reply.Body.Close() // It has been read.
		} else {
			discard(reply)
		}
		if !wasCut(err) {
			return response, err
		}

		resumable := events.LastID != "" && !t.terms.Load().revision.Modern()
		if !resumable {
			return wire.Message{}, errNoResponse
		}
		pause := max(cmp.Or(events.Retry, resumePause), minResumePause)
		if !backoff.Pause(ctx, pause) {
			return wire.Message{}, errNoResponse
		}
		reply, err = t.openStream(ctx, events.LastID)
		if err != nil {
			return wire.Message{}, errNoResponse
		}

		rest := t.server.newEventReader(reply.Body)
		rest.LastID = events.LastID
		rest.Retry = events.Retry
		events = rest
	}
}

// wasCut reports whether err is the end of a stream, and no fault in what the server sent on it.
func wasCut(err error) bool {
	return err != nil && !isA[Problem](err) && !isA[StatusError](err)
}

// readEvents reads a stream up to the response to id. With a nil id, it reads to the stream's end.
func (t *streamable) readEvents(events *wire.EventReader, id wire.Raw, related receiver) (wire.Message, error) {
	for {
		event, err := events.Next()
		if err != nil {
			return wire.Message{}, explainTooLarge(err, t.server.Limits.UpstreamMessage)
		}
		switch event.Type {
		case endpointEvent:
			// This is an HTTP+SSE server that opens its stream whatever the method.
			return wire.Message{}, errWrongTransport
		case messageEvent:
			response, found, err := t.findResponse(event.Data, id, related)
			if found || err != nil {
				return response, err
			}
		}
	}
}

// openStream makes the GET that brings what the server sends outside any reply or, given an event's id, the rest of one.
func (t *streamable) openStream(ctx context.Context, lastEventID string) (*http.Response, error) {
	agreed := t.terms.Load()
	header := t.headerWith(map[string]string{
		"Accept":             wire.MediaEvents,
		"Last-Event-Id":      lastEventID,
		wire.HeaderVersion:   string(agreed.revision),
		wire.HeaderSessionID: agreed.sessionID,
	})
	return t.getEvents(ctx, header)
}

// close lets the server free the session (MCP 2025-11-25, Transports, "Session Management").
func (t *streamable) close() {
	if !t.hasSession() {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), goodbyeTimeout)
	defer cancel()
	reply, err := t.do(ctx, http.MethodDelete, t.url, t.terms.Load().postHeader, wire.Pieces{})
	if err == nil {
		discard(reply)
	}
}
