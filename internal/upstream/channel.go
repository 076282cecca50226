package upstream

import (
	"bytes"
	"context"
	"errors"
	"sync"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// channel is a transport with one stream of messages each way, on which responses are told apart by their ids.
// Both stdio and HTTP+SSE are channels.
type channel struct {
	server *Server
	// write sends one message. It reports errSessionLost only if the server cannot have received it.
	write func(context.Context, wire.Message) error
	// shutDown frees what is under the channel, and makes its reader stop.
	shutDown func()
	// ctx ends, with the reason as its cause, when the reader has stopped.
	ctx  context.Context
	fail context.CancelCauseFunc

	mu sync.Mutex // Guards pending.
	// pending holds where each awaited response goes, by its request's id.
	pending map[string]chan outcome
}

// outcome is a response, or why it could not be read.
type outcome struct {
	response wire.Message
	err      error
}

func newChannel(server *Server) *channel {
	c := &channel{server: server, pending: map[string]chan outcome{}}
	c.ctx, c.fail = context.WithCancelCause(context.Background())
	return c
}

func (c *channel) speak(wire.Revision) {}

func (c *channel) broken() <-chan struct{} { return c.ctx.Done() }

func (c *channel) close() { c.shutDown() }

func (c *channel) send(ctx context.Context, message wire.Message) error {
	if c.ctx.Err() != nil {
		// Nothing was written, so the message may go again in a new session.
		return errors.Join(context.Cause(c.ctx), errSessionLost)
	}
	return c.write(ctx, message)
}

func (c *channel) request(ctx context.Context, request outgoing) (wire.Message, error) {
	arrived := c.expect(request.ID)
	defer c.takePending(request.ID)
	if err := c.send(ctx, request.Message); err != nil {
		return wire.Message{}, err
	}

	select {
	case got := <-arrived:
		return got.response, got.err
	case <-ctx.Done():
		return wire.Message{}, context.Cause(ctx)
	case <-c.ctx.Done():
	}
	// The response may have been the server's last words.
	select {
	case got := <-arrived:
		return got.response, got.err
	default:
		return wire.Message{}, context.Cause(c.ctx)
	}
}

// expect returns where the response to id will arrive. The reader never has to wait to put it there.
func (c *channel) expect(id wire.Raw) <-chan outcome {
	arrived := make(chan outcome, 1)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.pending[string(id)] = arrived
	return arrived
}

// takePending undoes expect, and returns where the response goes, or nil if nobody waits for it.
func (c *channel) takePending(id wire.Raw) chan outcome {
	c.mu.Lock()
	defer c.mu.Unlock()
	arrived := c.pending[string(id)]
	delete(c.pending, string(id))
	return arrived
}

// dispatch handles one line or event. What is no message at all is passed over, since servers print banners there.
func (c *channel) dispatch(data []byte, receive receiver) {
	if len(bytes.TrimSpace(data)) == 0 {
		return
	}
	messages, fault := wire.ParseAll(data, c.server.Limits.JSONDepth)
	if fault != nil {
		c.server.Log.Debug("the server sent something that is not MCP", "error", fault.Message)
	}
	for _, message := range messages {
		if !message.IsResponse() {
			receive(message)
			continue
		}
		arrived := c.takePending(message.ID)
		switch {
		case arrived == nil:
			// The call has been given up, or has had its response.
		case fault != nil:
			arrived <- outcome{err: malformed(fault)}
		default:
			arrived <- outcome{response: message}
		}
	}
}
