package upstream

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	// longestPause bounds how long Tollgate holds requests back, whatever wait the server names.
	longestPause = 5 * time.Minute
	// keptPauses is how many pauses one server can have in force.
	keptPauses = 1024
)

// throttled is a refusal that says when to try again (RFC 9110 §10.2.3, RFC 6585 §4).
type throttled struct {
	status StatusError
	wait   time.Duration
	// answer is the server's own JSON-RPC error, if it gave one.
	answer *wire.Error
}

func (t *throttled) Error() string {
	return fmt.Sprintf("answered %s; try again in %d s", t.status, seconds(t.wait))
}

func (t *throttled) Unwrap() error { return t.status }

// seconds rounds up, so that nobody comes back too early.
func seconds(wait time.Duration) int64 { return int64((wait + time.Second - 1) / time.Second) }

// refusalOf returns the error that stands for a reply's status.
func (s *Server) refusalOf(reply *http.Response) error {
	status := StatusError(reply.StatusCode)
	if status != http.StatusTooManyRequests && status != http.StatusServiceUnavailable {
		return status
	}
	wait := retryAfter(reply.Header, s.Now())
	if wait <= 0 {
		return status
	}
	return &throttled{status: status, wait: wait}
}

// retryAfter reads a number of seconds or a date, and returns zero for anything else.
func retryAfter(header http.Header, now time.Time) time.Duration {
	text := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(text, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	until, err := http.ParseTime(text)
	if err != nil {
		return 0
	}
	// A date is by the server's clock, which may differ from ours.
	if sent, err := http.ParseTime(header.Get("Date")); err == nil {
		now = sent
	}
	return until.Sub(now)
}

// answerWithWait returns the server's own error with the wait in its data, where there is a place for it.
func (t *throttled) answerWithWait() *wire.Error {
	answer := *t.answer
	if answer.Data.IsNull() || answer.Data.IsObject() {
		answer.Data = answer.Data.Object().WithDefault("retry_after", wire.Int(seconds(t.wait))).Raw()
	}
	return &answer
}

// pauseKey says whose requests are held back. A server may limit each caller apart, so one's refusal stops no other,
// and a refused list stops no call.
type pauseKey struct {
	caller string
	method string
}

// pause is a wait that a server has asked for.
type pause struct {
	status StatusError
	// until is when requests are sent again, and asked when the server said that they should be.
	until time.Time
	asked time.Time
}

// checkPause refuses a request that the server has asked not to be sent yet.
func (s *Server) checkPause(key pauseKey) error {
	paused, ok := s.pauses.Peek(key)
	if !ok {
		return nil
	}
	now := s.Now()
	if !now.Before(paused.until) {
		s.pauses.Remove(key)
		return nil
	}
	return &throttled{status: paused.status, wait: paused.asked.Sub(now)}
}

// notePause starts a pause if err asks for one.
func (s *Server) notePause(key pauseKey, err error) {
	if refusal, ok := errors.AsType[*throttled](err); ok {
		now := s.Now()
		s.pauses.Add(key, pause{
			status: refusal.status,
			until:  now.Add(min(refusal.wait, longestPause)),
			asked:  now.Add(refusal.wait),
		})
	}
}

// waitOut waits as long as err asks, if it does.
func waitOut(ctx context.Context, err error) {
	if refusal, ok := errors.AsType[*throttled](err); ok {
		backoff.Pause(ctx, min(refusal.wait, longestPause))
	}
}
