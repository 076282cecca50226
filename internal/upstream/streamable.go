package upstream

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"maps"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	acceptBoth = wire.MediaJSON + ", " + wire.MediaEvents
	// resumePause is the wait before a cut reply is resumed, unless the server names one; minResumePause is the least it may name.
	resumePause    = 250 * time.Millisecond
	minResumePause = 20 * time.Millisecond
	goodbyeTimeout = time.Second
)

// streamable is the Streamable HTTP transport: each request is a POST, answered in JSON or by a stream of events.
type streamable struct {
	*endpoint
	hop atomic.Pointer[hop]
}

// hop is what has been agreed with the server. It never changes once it is stored.
type hop struct {
	revision  wire.Revision
	sessionID string
	post      http.Header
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

func (t *streamable) agree(revision wire.Revision, sessionID string) {
	post := t.headerWith("Content-Type", wire.MediaJSON, "Accept", acceptBoth, wire.HeaderVersion, string(revision), wire.HeaderSessionID, sessionID)
	t.hop.Store(&hop{revision: revision, sessionID: sessionID, post: post})
}

func (t *streamable) speak(revision wire.Revision) { t.agree(revision, t.hop.Load().sessionID) }

func (t *streamable) hasSession() bool { return t.hop.Load().sessionID != "" }

func (t *streamable) broken() <-chan struct{} { return nil }

// headerFor mirrors the outgoing body into headers. Some servers want Mcp-Param-* on older revisions too, so those always go.
func (h *hop) headerFor(message wire.Message, params []wire.ParamHeader) http.Header {
	if !h.revision.Modern() && len(params) == 0 {
		return h.post
	}
	header := maps.Clone(h.post)
	message.Mirror(header, params)
	return header
}

func (t *streamable) send(ctx context.Context, message wire.Message) error {
	return t.deliver(ctx, t.url, t.hop.Load().headerFor(message, nil), message.Pieces())
}

func (t *streamable) request(ctx context.Context, request wire.Message, params []wire.ParamHeader, related func(wire.Message)) (wire.Message, error) {
	reply, err := t.do(ctx, http.MethodPost, t.url, t.server.Tracer.Header(ctx, t.hop.Load().headerFor(request, params)), request.Pieces())
	if err != nil {
		return wire.Message{}, err
	}
	defer reply.Body.Close()
	if request.Method == wire.MethodInitialize {
		t.agree("", reply.Header.Get(wire.HeaderSessionID))
	}
	if succeeded(reply) && isEventStream(reply) {
		return t.follow(ctx, reply, request.ID, related)
	}
	if !succeeded(reply) {
		return t.readRefusal(ctx, reply, request)
	}
	limit := t.server.Limits.UpstreamMessage
	body, err := wire.ReadBody(reply.Body, reply.ContentLength, int64(limit))
	if err != nil {
		return wire.Message{}, tooLarge(err, limit)
	}
	response, found, err := t.pick(body, request.ID, related)
	if err == nil && !found {
		err = errNoResponse
	}
	return response, err
}

func isEventStream(reply *http.Response) bool {
	return wire.MediaType(reply.Header.Get("Content-Type")) == wire.MediaEvents
}

// pick returns the response to id, if data holds it, and hands on the server's own messages.
func (t *streamable) pick(data []byte, id wire.Raw, related func(wire.Message)) (response wire.Message, found bool, _ error) {
	if len(bytes.TrimSpace(data)) == 0 {
		return wire.Message{}, false, nil
	}
	var room [1]wire.Message
	messages, fault := wire.AppendAll(room[:0], data, t.server.Limits.JSONDepth)
	if fault != nil {
		return wire.Message{}, false, malformed(fault)
	}
	for _, message := range messages {
		if !message.IsResponse() {
			related(message)
		} else if id != nil && (message.ID == nil || bytes.Equal(message.ID, id)) {
			response, found = message, true
		}
	}
	return response, found, nil
}

// follow reads a reply's events up to the response. A server may cut the stream and have it resumed from the last event's id.
func (t *streamable) follow(ctx context.Context, reply *http.Response, id wire.Raw, related func(wire.Message)) (wire.Message, error) {
	events := wire.NewEventReader(reply.Body, int(t.server.Limits.UpstreamMessage))
	for {
		response, err := t.readEvents(events, id, related)
		discard(reply)
		if err == nil || errors.As(err, new(Problem)) || errors.As(err, new(StatusError)) {
			return response, err
		}
		lastID, retry := events.LastID, events.Retry
		if lastID == "" || t.hop.Load().revision.Modern() || !backoff.Pause(ctx, max(cmp.Or(retry, resumePause), minResumePause)) {
			return wire.Message{}, errNoResponse
		}
		if reply, err = t.openStream(ctx, lastID); err != nil { //nolint:bodyclose // The next round discards it.
			return wire.Message{}, errNoResponse
		}
		events = wire.NewEventReader(reply.Body, int(t.server.Limits.UpstreamMessage))
		events.LastID, events.Retry = lastID, retry
	}
}

func (t *streamable) readEvents(events *wire.EventReader, id wire.Raw, related func(wire.Message)) (wire.Message, error) {
	for {
		event, err := events.Next()
		switch {
		case err != nil:
			return wire.Message{}, tooLarge(err, t.server.Limits.UpstreamMessage)
		case event.Type == endpointEvent:
			// An HTTP+SSE server that opens its stream whatever the method.
			return wire.Message{}, StatusError(http.StatusMethodNotAllowed)
		case event.Type == "message":
			if response, found, err := t.pick(event.Data, id, related); found || err != nil {
				return response, err
			}
		}
	}
}

// openStream makes the GET that brings what the server sends outside any reply, or the rest of one.
func (t *streamable) openStream(ctx context.Context, lastEventID string) (*http.Response, error) {
	hop := t.hop.Load()
	return t.getEvents(ctx, t.headerWith("Accept", wire.MediaEvents, "Last-Event-Id", lastEventID,
		wire.HeaderVersion, string(hop.revision), wire.HeaderSessionID, hop.sessionID))
}

func (e *endpoint) getEvents(ctx context.Context, header http.Header) (*http.Response, error) {
	reply, err := e.do(ctx, http.MethodGet, e.url, header, wire.Pieces{})
	if err != nil || succeeded(reply) && isEventStream(reply) {
		return reply, err
	}
	if discard(reply); succeeded(reply) {
		return nil, StatusError(http.StatusMethodNotAllowed)
	}
	return nil, StatusError(reply.StatusCode)
}

// close lets the server free the session.
func (t *streamable) close() {
	if !t.hasSession() {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), goodbyeTimeout)
	defer cancel()
	if reply, err := t.do(ctx, http.MethodDelete, t.url, t.hop.Load().post, wire.Pieces{}); err == nil {
		discard(reply)
	}
}
