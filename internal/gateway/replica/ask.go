package replica

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

const (
	// maxParts is how far a client may fall behind a forwarded response.
	maxParts = 1024
	// checkEvery is how soon a replica that died, or could not send its response, is missed.
	checkEvery = 2 * time.Second
)

// ErrGone reports that the replica was not there to take the request, which therefore did not run.
var ErrGone = errors.New("that replica is gone")

var errCut = fault.New(fault.BadGateway, "The replica that held this call stopped answering; the call may or may not have run")

func requestLetter(r *http.Request, body []byte) letter {
	return letter{
		Kind:   kindRequest,
		Method: r.Method,
		Host:   r.Host,
		URI:    r.URL.RequestURI(),
		Part:   Part{Header: r.Header, Body: body},
	}
}

// Replay has a request served by one other replica or, if to is empty, by all. It does not wait for that.
func (b *Bus) Replay(to string, r *http.Request, body []byte) error {
	_, err := b.post(r.Context(), to, requestLetter(r, body))
	return err
}

// Forward has a request served by another replica, and calls each with the parts of the response as they come.
// It returns when the response is whole. If it gives up before that, the other replica is told to stop.
func (b *Bus) Forward(to string, r *http.Request, body []byte, each func(Part)) error {
	ctx := r.Context()
	request := requestLetter(r, body)
	request.Exchange = rand.Text()
	parts, hearing := b.startWaiting(request.Exchange)
	defer b.stopWaiting(request.Exchange)
	if !hearing {
		// The response could not arrive, so the request must not run.
		return fault.Outage("its other replicas", nil)
	}

	delivered, err := b.post(ctx, to, request)
	if err != nil {
		return err
	}
	if !delivered {
		return ErrGone
	}

	err = b.await(ctx, to, request.Exchange, parts, each)
	if err != nil {
		// If this is lost, the call's own deadline ends it.
		_, _ = b.post(ctx, to, letter{Kind: kindHangUp, Exchange: request.Exchange})
	}
	return err
}

// startWaiting returns where the parts of an exchange will arrive. The channel is closed if one may have been lost.
func (b *Bus) startWaiting(exchange string) (_ <-chan Part, hearing bool) {
	parts := make(chan Part, maxParts)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.waiting[exchange] = parts
	return parts, b.hearing
}

func (b *Bus) stopWaiting(exchange string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.waiting, exchange)
}

// await hands on the parts of a response up to the last, and meanwhile checks that their sender is still at work.
func (b *Bus) await(ctx context.Context, from, exchange string, parts <-chan Part, each func(Part)) error {
	check := time.NewTicker(checkEvery)
	defer check.Stop()
	for {
		select {
		case part, open := <-parts:
			if !open || part.Cut {
				return errCut
			}
			each(part)
			if part.Last {
				return nil
			}
		case <-check.C:
			alive, _ := b.post(ctx, from, letter{Kind: kindProbe, Exchange: exchange})
			// A replica may have sent the rest just before it left.
			if !alive && len(parts) == 0 {
				return errCut
			}
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// deliver passes a part to whoever waits for it. It never blocks: a client that is too far behind loses its response.
func (b *Bus) deliver(l letter) {
	b.mu.Lock()
	defer b.mu.Unlock()
	parts, awaited := b.waiting[l.Exchange]
	if !awaited {
		return
	}
	select {
	case parts <- l.Part:
	default:
		close(parts)
		delete(b.waiting, l.Exchange)
	}
}
