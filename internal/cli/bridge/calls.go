package bridge

import (
	"bytes"
	"context"
	"slices"
	"sync"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// calls are the requests under way. It is a list, since a batch has no id and a careless client repeats one.
type calls struct {
	mu   sync.Mutex // Guards open.
	open []*call
}

type call struct {
	id     wire.Raw
	cancel context.CancelFunc
}

// begin returns the context of a new call and the function that ends it, or false if too many are under way.
func (c *calls) begin(ctx context.Context, id wire.Raw) (_ context.Context, done func(), ok bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.open) >= maxRequests {
		return nil, nil, false
	}
	ctx, cancel := context.WithCancel(ctx)
	begun := &call{id: id, cancel: cancel}
	c.open = append(c.open, begun)
	return ctx, func() { c.end(begun) }, true
}

func (c *calls) end(ended *call) {
	ended.cancel()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.open = slices.DeleteFunc(c.open, func(open *call) bool { return open == ended })
}

// cancel ends the context of every call that has this id.
func (c *calls) cancel(id wire.Raw) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, open := range c.open {
		if sameID(open.id, id) {
			open.cancel()
		}
	}
}

// sameID reports whether two JSON-RPC ids are equal. A string may come back with other escapes than it was sent with.
func sameID(a, b wire.Raw) bool {
	if a.IsString() && b.IsString() {
		return a.Text() == b.Text()
	}
	return a != nil && bytes.Equal(a, b)
}
