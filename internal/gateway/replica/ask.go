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
func (b *Bus) Forward(to string, r *http.Request, body []byte, each func(Part)) error {
	ctx := r.Context()
	parts := make(chan Part, maxParts)
	request := requestLetter(r, body)
	request.Exchange = rand.Text()
	b.mu.Lock()
	hearing := b.hearing
	b.waiting[request.Exchange] = parts
	b.mu.Unlock()
	defer func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		delete(b.waiting, request.Exchange)
	}()
	if !hearing {
		return fault.Outage("its other replicas", nil)
	}
	if delivered, err := b.post(ctx, to, request); err != nil {
		return err
	} else if !delivered {
		return ErrGone
	}
	err := b.await(ctx, to, request.Exchange, parts, each)
	if err != nil {
		_, _ = b.post(ctx, to, letter{Kind: kindHangUp, Exchange: request.Exchange}) // If this is lost, the call's own deadline ends it.
	}
	return err
}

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
			if alive, _ := b.post(ctx, from, letter{Kind: kindProbe, Exchange: exchange}); !alive && len(parts) == 0 {
				return errCut
			}
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

func (b *Bus) deliver(l letter) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if parts := b.waiting[l.Exchange]; parts != nil {
		select {
		case parts <- l.Part:
		default:
			close(parts)
			delete(b.waiting, l.Exchange)
		}
	}
}
