package license

import (
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

// A person's first request makes the license server write to its store, and a large import can hold that write up for
// longer than license.timeout. So a gateway says how long one request may wait, and asks again if it is told "busy".
const (
	// WaitHeader holds that time, in milliseconds. It is not signed, since it decides only when the answer comes.
	WaitHeader = "Tollgate-Wait"
	// BusyAnswer is the body that asks the gateway to try again. It goes only to one that sent WaitHeader.
	BusyAnswer = `{"busy":true}`

	// longestWait is the most that a gateway offers. It is short, because the same person's other requests queue
	// behind this one, and because the request goes on when its client has left.
	longestWait = time.Second
	// busyPause lets those other requests in between, and spares a server that says "busy" at once.
	busyPause = 100 * time.Millisecond
)

// offerWait sets WaitHeader. It leaves half of the request's time for the network and the write itself.
func offerWait(ctx context.Context, header http.Header) {
	wait := longestWait
	if deadline, ok := ctx.Deadline(); ok {
		wait = min(wait, time.Until(deadline)/2)
	}
	header.Set(WaitHeader, strconv.FormatInt(wait.Milliseconds(), 10))
}

// OfferedWait returns how long a request may wait for its turn to write, and whether its sender knows BusyAnswer.
func OfferedWait(header http.Header) (wait time.Duration, asksAgain bool) {
	millis, err := strconv.ParseInt(header.Get(WaitHeader), 10, 64)
	if err != nil || millis < 0 {
		return store.TurnTimeout, false
	}
	millis = min(millis, store.TurnTimeout.Milliseconds())
	return time.Duration(millis) * time.Millisecond, true
}
