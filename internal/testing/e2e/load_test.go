//go:build linux

package e2e

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

// load is callers who keep calling a tool, for a minute at most, and what they got: "ok", "error" for a JSON-RPC error, a status, or "cut".
type load struct {
	t    *testing.T
	stop func() map[string]int

	mu   sync.Mutex
	seen map[string]int
}

func underLoad(t *testing.T, url, tool string, bearer func() string) *load {
	ctx, cancel := context.WithTimeout(context.Background(), longestRequest)
	l, client := &load{t: t, seen: map[string]int{}}, &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 8}, Timeout: patience}
	var (
		callers sync.WaitGroup
		id      atomic.Int64
	)
	for range 8 {
		callers.Go(func() {
			for ctx.Err() == nil {
				got := callOnce(client, url, tool, bearer(), id.Add(1))
				l.mu.Lock()
				l.seen[got]++
				l.mu.Unlock()
				time.Sleep(time.Millisecond) // It leaves the machine to the other tests.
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
	switch text, err := io.ReadAll(reply.Body); {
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

// running is the real binary, with these tests' keys.
type running struct {
	*binary.Server
	t *testing.T
}

func runBinary(t *testing.T, dir, settings string, env ...string) running {
	return running{binary.Serve(t, dir, settings, append(env, "TOLLGATE_ADMIN_KEY="+adminKey, "TOLLGATE_LIMITS_REQUESTS_PER_MINUTE=1000000000")...), t}
}

func servingURL(url string) string {
	return fmt.Sprintf("workspaces: {default: {servers: {up: {url: %q}}}}\n", url)
}

func (r running) admin(method, path, body string) *response {
	r.t.Helper()
	return send(r.t, method, r.URL+path, body, "X-API-Key", adminKey)
}

func (r running) agent() *client {
	return &client{t: r.t, url: r.URL + "/mcp", bearer: r.admin("POST", workspaces+"/default/tokens", `{"name":"agent"}`).expect(201).text("token")}
}

func (r running) metric(name string) float64 {
	match := regexp.MustCompile(`(?m)^tollgate_` + regexp.QuoteMeta(name) + ` (\S+)$`).FindStringSubmatch(r.admin("GET", "/metrics", "").expect(200).body())
	if match == nil {
		r.t.Fatal("there is no metric", name)
	}
	return must(strconv.ParseFloat(match[1], 64))
}

// leaksNothing waits until the process is about as idle as one that has just started. A connection may keep a goroutine or two.
func (r running) leaksNothing() {
	r.t.Helper()
	eventually(r.t, "its goroutines have ended", func() bool {
		web.CloseIdleConnections()
		return r.metric("http_requests_in_flight") == 1 && r.metric("goroutines") < 40
	})
}
