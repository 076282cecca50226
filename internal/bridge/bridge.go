// Package bridge lets a client that only starts commands use an MCP URL: it relays lines on stdio to Streamable HTTP.
//
// Messages pass as they are. The bridge adds only what HTTP needs: the bearer, the session and the mirrored headers.
package bridge

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"sync"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	// The server has the limits that matter. These only bound the bridge's own memory.
	maxMessage  = 256 << 20
	maxDepth    = 10_000
	maxRequests = 1024
)

// Options is what Run needs.
type Options struct {
	URL string
	// Transport follows no redirect, so the bearer goes to URL alone.
	Transport http.RoundTripper
	// Token returns the bearer. refused is one that the server has just turned away, or empty.
	Token func(ctx context.Context, refused string) (string, error)
	In    io.Reader
	Out   io.Writer
	Log   *slog.Logger
}

type bridge struct {
	Options
	// listening ends when the input does.
	listening context.Context
	running   sync.WaitGroup
	writing   sync.Mutex // Held while a line goes out.
	renewing  sync.Mutex // Held during a second handshake.

	mu       sync.Mutex // Guards the fields below.
	session  session
	requests map[string]context.CancelFunc
	// params holds each listed tool's mirrored arguments.
	params map[string][]wire.ParamHeader
}

// Run relays until the input ends and the requests already sent are answered, or until ctx ends.
func Run(ctx context.Context, options Options) error {
	listening, stopListening := context.WithCancel(ctx)
	b := &bridge{Options: options, listening: listening, requests: map[string]context.CancelFunc{}, params: map[string][]wire.ParamHeader{}}
	defer b.endSession(ctx)
	defer b.running.Wait()
	defer stopListening()
	lines, ended := make(chan []byte), make(chan error, 1)
	go func() { ended <- readLines(listening, options.In, lines) }()
	for {
		select {
		case line := <-lines:
			b.take(ctx, line)
		case err := <-ended:
			return err
		case <-ctx.Done():
			return nil
		}
	}
}

func readLines(ctx context.Context, in io.Reader, lines chan<- []byte) error {
	for reader := wire.NewLineReader(in, maxMessage); ; {
		line, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		select {
		case lines <- line:
		case <-ctx.Done():
			return nil
		}
	}
}

// take handles one line. Requests run side by side; the handshake, notifications and answers keep their order.
func (b *bridge) take(ctx context.Context, line []byte) {
	if len(bytes.TrimSpace(line)) == 0 {
		return
	}
	messages, fault := wire.ParseAll(line, maxDepth)
	if fault != nil {
		b.say(wire.Message{ID: messages[0].ID, Error: fault})
		return
	}
	out := outgoing{body: line, messages: messages}
	switch first := messages[0]; {
	case first.Method == wire.NoticeCancelled && b.cancel(first.Params.Get("requestId")) && b.current().revision == "":
		// With no handshake, closing the request has said it.
	case first.Method == wire.MethodInitialize || len(messages) == 1 && !first.IsRequest():
		b.relay(ctx, out)
	case first.Method == wire.MethodListen:
		b.start(b.listening, out)
	default:
		b.start(ctx, out)
	}
}

func (b *bridge) start(ctx context.Context, out outgoing) {
	id := string(out.messages[0].ID)
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.requests) >= maxRequests {
		b.fail(out.messages, wire.Errorf(wire.CodeRefused, "%d requests are already waiting", maxRequests))
		return
	}
	ctx, cancel := context.WithCancel(ctx)
	b.requests[id] = cancel
	b.running.Go(func() {
		defer cancel()
		b.relay(ctx, out)
		b.mu.Lock()
		defer b.mu.Unlock()
		delete(b.requests, id)
	})
}

func (b *bridge) cancel(id wire.Raw) (found bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	cancel := b.requests[string(id)]
	if cancel != nil {
		cancel()
	}
	return cancel != nil
}

// say writes one line: a message, or several as a batch.
func (b *bridge) say(messages ...wire.Message) {
	var line []byte
	for _, message := range messages {
		line = message.AppendLine(line)
	}
	if len(messages) > 1 {
		line = slices.Concat([]byte("["), bytes.ReplaceAll(bytes.TrimSpace(line), []byte("\n"), []byte(",")), []byte("]\n"))
	}
	b.writing.Lock()
	defer b.writing.Unlock()
	_, _ = b.Out.Write(line) // A client that closed its end also ends the input.
}

// fail answers the requests among the messages with an error.
func (b *bridge) fail(messages []wire.Message, failure *wire.Error) {
	b.Log.Warn(failure.Message)
	var responses []wire.Message
	for _, message := range messages {
		if message.IsRequest() {
			responses = append(responses, wire.Message{ID: message.ID, Error: failure})
		}
	}
	b.say(responses...)
}
