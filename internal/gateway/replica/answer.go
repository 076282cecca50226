package replica

import (
	"bytes"
	"cmp"
	"context"
	"net/http"
)

type relayedKey struct{}

// Relayed reports whether a request came from another replica.
func Relayed(ctx context.Context) bool { return ctx.Value(relayedKey{}) != nil }

// accept returns the work of serving a request, to be done in a goroutine of its own.
// It registers the request before it returns, so that a hang-up right behind the request finds it.
func (b *Bus) accept(ctx context.Context, handler http.Handler, l letter) (serve func()) {
	ctx, cancel := context.WithCancel(context.WithValue(ctx, relayedKey{}, true))
	if l.Exchange != "" {
		b.startServing(l.Exchange, cancel)
	}
	return func() {
		defer cancel()
		defer b.stopServing(l.Exchange)
		request, err := http.NewRequestWithContext(ctx, l.Method, l.URI, bytes.NewReader(l.Body))
		if err != nil {
			return // The sender's own server had accepted it.
		}
		request.Host = l.Host
		request.Header = l.Header

		w := &response{
			bus:      b,
			ctx:      ctx,
			to:       l.From,
			exchange: l.Exchange,
			header:   http.Header{},
		}
		handler.ServeHTTP(w, request)
		w.next.Last = true
		if err := w.FlushError(); err != nil {
			b.log.Warn("a response to another replica was lost", "error", err)
		}
	}
}

func (b *Bus) startServing(exchange string, cancel context.CancelFunc) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.serving[exchange] = cancel
}

// stopServing ends the context of an exchange's request, if that is still being served.
func (b *Bus) stopServing(exchange string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if cancel := b.serving[exchange]; cancel != nil {
		cancel()
		delete(b.serving, exchange)
	}
}

// answerProbe tells a replica that waits for a response if none is coming any more.
func (b *Bus) answerProbe(ctx context.Context, probe letter) {
	b.mu.Lock()
	_, serving := b.serving[probe.Exchange]
	b.mu.Unlock()
	if !serving {
		cut := letter{Kind: kindPart, Exchange: probe.Exchange, Part: Part{Cut: true}}
		_, _ = b.post(ctx, probe.From, cut) // If this is lost, another probe will follow.
	}
}

// Busy reports whether another replica is waiting for a response from this one.
func (b *Bus) Busy() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.serving) > 0
}

// response is the http.ResponseWriter of a relayed request. Each flush sends what has been written as one part.
type response struct {
	bus *Bus
	ctx context.Context
	// to is the replica that asked. exchange is empty if it wants no response.
	to, exchange string
	header       http.Header
	// status is zero until the header has been written.
	status int
	// next collects what the next flush will send.
	next Part
}

func (w *response) Header() http.Header { return w.header }

func (w *response) WriteHeader(status int) {
	if w.status == 0 {
		w.status = status
		w.next.Status = status
		w.next.Header = w.header.Clone()
	}
}

func (w *response) Write(data []byte) (int, error) {
	w.WriteHeader(http.StatusOK)
	w.next.Body = append(w.next.Body, data...)
	return len(data), nil
}

// FlushError sends the next part. http.ResponseController calls it. If the part is not delivered, the request's
// context ends, as it would for a client that has hung up.
func (w *response) FlushError() error {
	w.WriteHeader(http.StatusOK)
	part := w.next
	w.next = Part{}
	if w.exchange == "" {
		return nil
	}
	delivered, err := w.bus.post(w.ctx, w.to, letter{Kind: kindPart, Exchange: w.exchange, Part: part})
	if !delivered {
		w.bus.stopServing(w.exchange)
		return cmp.Or(err, ErrGone)
	}
	return nil
}
