package license

import (
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

// A person's first request makes a license server write, and an import can hold that up for longer than
// license.timeout. So a gateway says how long one request may wait, and asks again if the answer is "busy".
const (
	// WaitHeader holds that time, in milliseconds. It is not signed, since it decides nothing but when the answer comes.
	WaitHeader = "Tollgate-Wait"
	// BusyAnswer is the body that asks the gateway to try again. Only one that sent WaitHeader knows it.
	BusyAnswer = `{"busy":true}`

	// longestWait is also how long the same person's other requests, and a client that has left, are kept.
	longestWait = time.Second
	// busyPause lets those other requests in between, and spares a server that says "busy" at once.
	busyPause = 100 * time.Millisecond
)

// offerWait leaves half of the request's time for the network and the write itself.
func offerWait(ctx context.Context, header http.Header) {
	wait := longestWait
	if deadline, ok := ctx.Deadline(); ok {
		wait = min(wait, time.Until(deadline)/2)
	}
	header.Set(WaitHeader, strconv.FormatInt(wait.Milliseconds(), 10))
}

// OfferedWait returns how long a request may wait for the writers' turn, and whether its sender knows BusyAnswer.
func OfferedWait(header http.Header) (wait time.Duration, asksAgain bool) {
	millis, err := strconv.ParseInt(header.Get(WaitHeader), 10, 64)
	if err != nil || millis < 0 {
		return store.TurnTimeout, false
	}
	return time.Duration(min(millis, store.TurnTimeout.Milliseconds())) * time.Millisecond, true
}
