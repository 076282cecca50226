package upstream

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// The types of event that MCP uses.
const (
	// endpointEvent opens an HTTP+SSE stream, and says where to post.
	endpointEvent = "endpoint"
	// messageEvent holds a JSON-RPC message.
	messageEvent = "message"
)

// dialSSE opens the HTTP+SSE transport: one GET for all that the server says, and a POST for each message to it
// (MCP 2024-11-05, Transports, "HTTP with SSE").
func (s *Server) dialSSE(ctx context.Context, receive receiver) (transport, error) {
	endpoint, err := s.newEndpoint()
	if err != nil {
		return nil, err
	}

	// The stream outlives ctx, which bounds only its opening.
	stream, hangUp := context.WithCancel(context.WithoutCancel(ctx))
	unhook := context.AfterFunc(ctx, hangUp)
	defer unhook()
	getHeader := endpoint.headerWith(map[string]string{"Accept": wire.MediaEvents})
	reply, err := endpoint.getEvents(stream, getHeader)
	if err != nil {
		hangUp()
		return nil, err
	}
	shutDown := func() {
		hangUp()
		_ = reply.Body.Close()
	}

	events := s.newEventReader(reply.Body)
	postURL, err := endpoint.readPostURL(events)
	if err != nil {
		shutDown()
		return nil, err
	}

	postHeader := endpoint.headerWith(map[string]string{"Content-Type": wire.MediaJSON})
	c := newChannel(s)
	c.shutDown = shutDown
	c.write = func(ctx context.Context, message wire.Message) error {
		err := endpoint.deliver(ctx, postURL, postHeader, message.Pieces())
		// The URL names the session, so a server that does not know the URL has not taken the message.
		if errors.Is(err, StatusError(http.StatusNotFound)) {
			return errors.Join(errSessionLost, err)
		}
		return err
	}
	go c.readEvents(events, receive)
	return c, nil
}

// readPostURL reads the first event of an HTTP+SSE stream.
func (e *endpoint) readPostURL(events *wire.EventReader) (*url.URL, error) {
	first, err := events.Next()
	if err != nil || first.Type != endpointEvent {
		return nil, errWrongTransport
	}
	return e.within(e.url, strings.TrimSpace(string(first.Data)))
}

// readEvents is the reader of an HTTP+SSE channel. The channel breaks when the stream ends.
func (c *channel) readEvents(events *wire.EventReader, receive receiver) {
	for {
		event, err := events.Next()
		if err != nil {
			c.fail(explainTooLarge(err, c.server.Limits.UpstreamMessage))
			return
		}
		if event.Type == messageEvent {
			c.dispatch(event.Data, receive)
		}
	}
}
