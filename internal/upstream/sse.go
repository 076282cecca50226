package upstream

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// endpointEvent opens an HTTP+SSE stream, and says where to post.
const endpointEvent = "endpoint"

// dialSSE opens the HTTP+SSE transport of 2024-11-05: one GET for all that the server says, and a POST per message to it.
func (s *Server) dialSSE(ctx context.Context, receive func(wire.Message)) (transport, error) {
	endpoint, err := s.newEndpoint()
	if err != nil {
		return nil, err
	}
	// The stream outlives ctx, which bounds only its opening.
	stream, hangUp := context.WithCancel(context.WithoutCancel(ctx))
	defer context.AfterFunc(ctx, hangUp)()
	reply, err := endpoint.getEvents(stream, endpoint.headerWith("Accept", wire.MediaEvents)) //nolint:bodyclose // shutDown closes it.
	if err != nil {
		hangUp()
		return nil, err
	}
	c := newChannel(s)
	c.shutDown = func() {
		hangUp()
		_ = reply.Body.Close()
	}
	events := wire.NewEventReader(reply.Body, int(s.Limits.UpstreamMessage))
	if c.write, err = endpoint.readPostURL(events); err != nil {
		c.shutDown()
		return nil, err
	}
	go c.readEvents(events, receive)
	return c, nil
}

func (e *endpoint) readPostURL(events *wire.EventReader) (post func(context.Context, wire.Message) error, _ error) {
	first, err := events.Next()
	if err != nil || first.Type != endpointEvent {
		return nil, StatusError(http.StatusMethodNotAllowed)
	}
	target, err := e.within(e.url, strings.TrimSpace(string(first.Data)))
	if err != nil {
		return nil, err
	}
	header := e.headerWith("Content-Type", wire.MediaJSON)
	return func(ctx context.Context, message wire.Message) error {
		err := e.deliver(ctx, target, header, message.Pieces())
		if errors.Is(err, StatusError(http.StatusNotFound)) {
			return errors.Join(errSessionLost, err)
		}
		return err
	}, nil
}

func (c *channel) readEvents(events *wire.EventReader, receive func(wire.Message)) {
	for {
		event, err := events.Next()
		if err != nil {
			c.fail(tooLarge(err, c.server.Limits.UpstreamMessage))
			return
		}
		if event.Type == "message" {
			c.dispatch(event.Data, receive)
		}
	}
}
