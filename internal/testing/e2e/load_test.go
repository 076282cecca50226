//go:build linux

package e2e

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tidwall/gjson"
)

// load is callers who keep calling a tool, for a minute at most.
type load struct {
	t *testing.T
	// stop ends the load, and returns how often it met each outcome. It may be called twice.
	stop func() map[string]int

	mu sync.Mutex // Guards seen.
	// seen counts the outcomes, as callOnce names them.
	seen map[string]int
}

// underLoad starts eight callers, who ask bearer for the credential of each call.
func underLoad(t *testing.T, url, tool string, bearer func() string) *load {
	const callerCount = 8
	ctx, cancel := context.WithTimeout(context.Background(), longestRequest)
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: callerCount}}
	l := &load{t: t, seen: map[string]int{}}

	var callers sync.WaitGroup
	var id atomic.Int64
	for range callerCount {
		callers.Go(func() {
			for ctx.Err() == nil {
				outcome := callOnce(client, url, tool, bearer(), id.Add(1))
				l.mu.Lock()
				l.seen[outcome]++
				l.mu.Unlock()
				time.Sleep(5 * time.Millisecond) // It leaves the machine to the other tests.
			}
		})
	}
	l.stop = sync.OnceValue(func() map[string]int {
		cancel()
		finishes(t, "the callers to stop", callers.Wait)
		client.CloseIdleConnections()
		return l.seen
	})
	t.Cleanup(func() { l.stop() })
	return l
}

func always(bearer string) func() string { return func() string { return bearer } }

// callOnce calls a tool that answers with its params, and names the outcome: "ok", "error" for a JSON-RPC error that
// blames a server, "cut" for a lost connection, a status other than 200, or else the wrong answer itself.
func callOnce(client *http.Client, url, tool, bearer string, id int64) string {
	body := fmt.Sprintf(`{"jsonrpc":"2.0","id":%d,"method":"tools/call","params":{"name":%q,"arguments":{"n":%[1]d}}}`, id, tool)
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	request := must(http.NewRequestWithContext(ctx, http.MethodPost, url, strings.NewReader(body)))
	request.Header.Set("Authorization", "Bearer "+bearer)
	reply, err := client.Do(request)
	if err != nil {
		return "cut"
	}
	defer reply.Body.Close()

	text, err := io.ReadAll(reply.Body)
	switch {
	case err != nil:
		return "cut"
	case reply.StatusCode == http.StatusServiceUnavailable && reply.Header.Get("Retry-After") == "":
		return "503 with no Retry-After"
	case reply.StatusCode != http.StatusOK:
		return strconv.Itoa(reply.StatusCode)
	case gjson.GetBytes(text, "error.data.server").Exists():
		return "error"
	case gjson.GetBytes(text, "result.structuredContent.arguments.n").Int() != id:
		return string(text)
	}
	return "ok"
}

// sees waits for so many more outcomes of one kind.
func (l *load) sees(more int, outcome string) {
	l.t.Helper()
	count := func() int {
		l.mu.Lock()
		defer l.mu.Unlock()
		return l.seen[outcome]
	}
	wanted := count() + more
	eventually(l.t, "the load gets "+outcome, func() bool { return count() >= wanted })
}

// gotOnly ends the load, and checks that it met exactly these outcomes, which are in order.
func (l *load) gotOnly(outcomes ...string) {
	l.t.Helper()
	if seen := l.stop(); !slices.Equal(slices.Sorted(maps.Keys(seen)), outcomes) {
		l.t.Fatalf("the load got %v, want only %v", seen, outcomes)
	}
}
