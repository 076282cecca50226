// Package bridge lets a client that only starts commands use an MCP URL: it relays lines on stdio to Streamable HTTP.
//
// Messages pass as they are. The bridge adds only what HTTP needs: the bearer, the session and the mirrored headers.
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
	URL string
	// Transport follows no redirect, so the bearer goes to URL alone.
	Transport http.RoundTripper
	Bearer    Bearer
	In        io.Reader
	Out       io.Writer
	Log       *slog.Logger
}

type bridge struct {
	Options
	// listening ends when the input does.
	listening context.Context
	running   sync.WaitGroup
	calls     calls
	// params holds the mirrored arguments of the tools that have been listed.
	params   *lru.Cache[string, []wire.ParamHeader]
	writing  sync.Mutex // Held while a line goes out.
	renewing sync.Mutex // Held during a second handshake.

	mu      sync.Mutex // Guards the fields below.
	session session
	// wishes are what the client has asked of its session, kept to ask it of the next one.
	wishes map[wish]wire.Message
}

// Run relays until the input ends and the requests already sent are answered, or until ctx ends.
func Run(ctx context.Context, options Options) error {
	params, err := lru.New[string, []wire.ParamHeader](maxTools)
	if err != nil {
		return err
	}
	listening, stopListening := context.WithCancel(ctx)
	b := &bridge{Options: options, listening: listening, params: params, wishes: map[wish]wire.Message{}}
	defer b.endSession(ctx)
	defer b.running.Wait()
	defer stopListening()
	// A read cannot be interrupted, so it has a goroutine that nothing waits for.
	lines, ended := make(chan line), make(chan error, 1)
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
		// Without a handshake, closing the request is how HTTP says it.
		if b.calls.cancel(l.Params.Get("requestId")); b.current().revision != "" {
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

// start refuses a request over the limit. To wait would also hold up the answers and cancellations behind it.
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
