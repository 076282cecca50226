package store

import (
	"context"
	"errors"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

// TurnTimeout is how long a request waits for other writers, such as an import, before it gets 503.
const TurnTimeout = 2 * time.Minute

// ErrBusy reports a change that was not made, because other writers kept the turn.
var ErrBusy error = &fault.Error{
	Kind:       fault.Unavailable,
	Message:    "Tollgate is busy with a long change, such as an import. Try again shortly",
	RetryAfter: 5 * time.Second,
}

// smallWriteTimeout bounds a change of a few rows once it has the turn, so that a hung database is a 503.
const smallWriteTimeout = 10 * time.Second

// WriteFunc is a Store's Write or WriteQuietly.
type WriteFunc func(context.Context, func(Tx) error) error

// ChangeFunc is a change that must use the context it is given.
type ChangeFunc func(context.Context, Tx) error

// InTurn makes a small change that a request needs. It waits for the writers' turn until ctx ends, or gives ErrBusy
// after patience. A change that has begun is not cut off when patience runs out.
func InTurn(ctx context.Context, patience time.Duration, write WriteFunc, change ChangeFunc) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	limit := time.AfterFunc(patience, func() { cancel(ErrBusy) })
	defer func() { limit.Stop() }()

	err := write(ctx, func(tx Tx) error {
		// The turn has come. From here on, the limit is on the change and no longer on the wait.
		if !limit.Stop() {
			return ErrBusy
		}
		limit = time.AfterFunc(smallWriteTimeout, func() { cancel(context.DeadlineExceeded) })
		return change(ctx, tx)
	})
	if err != nil && errors.Is(context.Cause(ctx), ErrBusy) {
		return ErrBusy
	}
	return err
}
