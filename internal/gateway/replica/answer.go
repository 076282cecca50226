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

// accept registers a request at once, so that a hang-up right behind it finds it, and returns the work of serving it.
func (b *Bus) accept(ctx context.Context, handler http.Handler, l letter) (serve func()) {
	ctx, cancel := context.WithCancel(context.WithValue(ctx, relayedKey{}, true))
	if l.Exchange != "" {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.serving[l.Exchange] = cancel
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

func (b *Bus) stopServing(exchange string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if cancel := b.serving[exchange]; cancel != nil {
		cancel()
		delete(b.serving, exchange)
	}
}

func (b *Bus) answerProbe(ctx context.Context, probe letter) {
	b.mu.Lock()
	_, serving := b.serving[probe.Exchange]
	b.mu.Unlock()
	if !serving {
		_, _ = b.post(ctx, probe.From, letter{Kind: kindPart, Exchange: probe.Exchange, Part: Part{Cut: true}}) // Another probe will follow.
	}
}

// Busy reports whether another replica is waiting for a response from this one.
func (b *Bus) Busy() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.serving) > 0
}

// response sends what has been written, as one part, at each flush.
type response struct {
	bus          *Bus
	ctx          context.Context
	to, exchange string
	header       http.Header
	status       int
	next         Part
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

// FlushError is what http.ResponseController looks for.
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
