package catalog

import (
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Listener is a client's open stream.
type Listener struct {
	upstream.Peer
	// Standing is set for a stream that also takes what the client's own sessions send between calls.
	Standing bool
}

// Listen has the client told of changes to the lists, until stop.
func (c *Catalog) Listen(client upstream.Client, listener *Listener) (stop func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.listeners[client] = append(c.listeners[client], listener)
	return func() { c.stopListening(client, listener) }
}

func (c *Catalog) stopListening(client upstream.Client, listener *Listener) {
	c.mu.Lock()
	defer c.mu.Unlock()
	rest := slices.DeleteFunc(c.listeners[client], func(l *Listener) bool { return l == listener })
	if len(rest) == 0 {
		delete(c.listeners, client)
		return
	}
	c.listeners[client] = rest
}

func (c *Catalog) hasListeners() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.listeners) > 0
}

// standingPeer returns the client's newest standing stream, or nil.
func (c *Catalog) standingPeer(client upstream.Client) upstream.Peer {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, listener := range slices.Backward(c.listeners[client]) {
		if listener.Standing {
			return listener.Peer
		}
	}
	return nil
}

// announce sends a list-changed notice to one client, or for upstream.Self to all.
func (c *Catalog) announce(to upstream.Client, notice string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if to != upstream.Self {
		notify(c.listeners[to], notice)
		return
	}
	for _, listeners := range c.listeners {
		notify(listeners, notice)
	}
}

// Announce sends a list-changed notice to all of one caller's clients.
func (c *Catalog) Announce(callerKey, notice string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for client, listeners := range c.listeners {
		if client.Key == callerKey {
			notify(listeners, notice)
		}
	}
}

func notify(listeners []*Listener, notice string) {
	for _, listener := range listeners {
		listener.Notify(wire.Message{Method: notice})
	}
}
