// Package bridge lets a client that only starts commands use an MCP URL: it relays lines on stdio to Streamable HTTP.
//
// Messages pass as they are. The bridge adds only what HTTP needs: the bearer, the MCP session's id, and the headers
// that mirror parts of a request's body.
//
// A "modern" client is one of revision 2026-07-28 or later. It makes no handshake and has no MCP session, and each of
// its requests names its revision. Quoted headings are those of the page Transports of MCP 2025-11-25.
package bridge

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// The server has the limits that matter. These only bound the bridge's own memory.
const (
	maxMessage  = 256 << 20
	maxDepth    = 10_000
	maxRequests = 1024
	maxTools    = 10_000
)

// Options is what Run needs.
type Options struct {
	// URL is the MCP endpoint.
	URL string
	// Transport follows no redirect, so the bearer goes to URL alone.
	Transport http.RoundTripper
	Bearer    Bearer
	// In has the client's messages, and Out takes those for it, one on each line.
	In  io.Reader
	Out io.Writer
	Log *slog.Logger
}

type bridge struct {
	Options
	// listening ends when the input does. It ends the streams, which would otherwise never end.
	listening context.Context
	running   sync.WaitGroup
	calls     calls
	// params says, for each tool that has been listed, which of its arguments are mirrored in headers.
	params   *lru.Cache[string, []wire.ParamHeader]
	writing  sync.Mutex // Guards Out, so that lines do not mix.
	renewing sync.Mutex // Held while a lost MCP session is replaced, so that only one request does that.

	mu      sync.Mutex // Guards the fields below.
	session session
	// preferences holds the requests that the MCP session remembers, kept to repeat them in the next one.
	preferences map[preference]wire.Message
}

// Run relays until the input ends and the requests already sent are answered, or until ctx ends.
func Run(ctx context.Context, options Options) error {
	params, err := lru.New[string, []wire.ParamHeader](maxTools)
	if err != nil {
		return err
	}
	listening, stopListening := context.WithCancel(ctx)
	b := &bridge{
		Options:     options,
		listening:   listening,
		params:      params,
		preferences: map[preference]wire.Message{},
	}
	// These run from the last to the first: end the streams, await the requests, and then say goodbye.
	defer b.endSession(ctx)
	defer b.running.Wait()
	defer stopListening()

	// A read cannot be interrupted, so it has a goroutine that nothing waits for.
	lines := make(chan line)
	ended := make(chan error, 1)
	go func() { ended <- readLines(listening, wire.NewLineReader(options.In, maxMessage), lines) }()
	for {
		select {
		case next := <-lines:
			b.take(ctx, next)
		case err := <-ended:
			return err
		case <-ctx.Done():
			return nil
		}
	}
}

// take handles one line. Requests run side by side; the handshake, notifications and answers keep their order.
func (b *bridge) take(ctx context.Context, l line) {
	switch {
	case l.malformed != nil:
		b.say(wire.Message{ID: l.ID, Error: l.malformed}.Encode())
	case l.Method == wire.NoticeCancelled:
		// For a modern client, closing the HTTP request is the cancellation. After a handshake that alone does not
		// count as one ("Sending Messages to the Server", item 6), so the notification is passed on too.
		b.calls.cancel(l.Params.Get("requestId"))
		if b.current().revision != "" {
			b.relay(ctx, l)
		}
	case l.Method == wire.MethodInitialize || len(l.awaited) == 0:
		b.relay(ctx, l)
	case l.Method == wire.MethodListen:
		b.start(b.listening, l)
	default:
		b.start(ctx, l)
	}
}

// start relays a request in the background. It refuses one over the limit, since waiting for room would also hold up
// the answers and cancellations behind it.
func (b *bridge) start(ctx context.Context, l line) {
	ctx, done, ok := b.calls.begin(ctx, l.ID)
	if !ok {
		b.fail(l, l.awaited, wire.Errorf(wire.CodeRefused, "tollgate connect: %d requests are already waiting", maxRequests))
		return
	}
	b.running.Go(func() {
		defer done()
		b.relay(ctx, l)
	})
}
