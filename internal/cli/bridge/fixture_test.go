package bridge

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	hello      = `{"jsonrpc":"2.0","id":0,"method":"initialize","params":{"protocolVersion":"2025-06-18"}}`
	welcome    = `{"jsonrpc":"2.0","id":0,"result":{"protocolVersion":"2025-06-18"}}`
	progress   = `{"jsonrpc":"2.0","method":"notifications/progress"}`
	modernMeta = `"_meta":{"io.modelcontextprotocol/protocolVersion":"2026-07-28"}`
)

func request(id int, method, params string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":%d,"method":%q,"params":{%s}}`, id, method, params)
}

func success(id int) string { return fmt.Sprintf(`{"jsonrpc":"2.0","id":%d,"result":{}}`, id) }

// rig is a running bridge. The test plays both its client and its server.
type rig struct {
	t           *testing.T
	server      *httptest.Server
	in          *io.PipeWriter
	out         lineWriter
	visits      chan *visit
	streams     chan *visit
	ended       chan error
	interrupted context.CancelFunc
}

type lineWriter chan string

func (w lineWriter) Write(data []byte) (int, error) {
	w <- string(data)
	return len(data), nil
}

func start(t *testing.T, bearer Bearer) *rig {
	r := &rig{t: t, out: make(lineWriter, 99), visits: make(chan *visit, 99), streams: make(chan *visit, 99), ended: make(chan error, 1)}
	r.server = httptest.NewServer(r)
	t.Cleanup(r.server.Close)
	ctx, cancel := context.WithCancel(t.Context())
	in, toBridge := io.Pipe()
	r.in, r.interrupted = toBridge, cancel
	t.Cleanup(func() { _ = in.Close() })
	options := Options{URL: r.server.URL, Transport: r.server.Client().Transport, Bearer: bearer, In: in, Out: r.out, Log: slog.New(slog.DiscardHandler)}
	go func() { r.ended <- Run(ctx, options) }()
	return r
}

// visit is an HTTP request that waits for the test to reply.
type visit struct {
	*http.Request
	body string
	// steps run in the handler. Closing it ends the reply.
	steps chan func(http.ResponseWriter)
}

func (r *rig) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	body, _ := io.ReadAll(request.Body)
	v := &visit{Request: request, body: string(body), steps: make(chan func(http.ResponseWriter), 9)}
	if request.Method == http.MethodGet {
		r.streams <- v
	} else {
		r.visits <- v
	}
	for {
		select {
		case step, open := <-v.steps:
			if !open {
				return
			}
			step(w)
		case <-request.Context().Done():
			return
		case <-r.t.Context().Done():
			return
		}
	}
}

func (v *visit) setHeader(name, value string) *visit {
	v.steps <- func(w http.ResponseWriter) { w.Header().Set(name, value) }
	return v
}

func (v *visit) reply(status int, body string) {
	v.steps <- func(w http.ResponseWriter) {
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
	close(v.steps)
}

func (v *visit) event(data string) *visit {
	v.setHeader("Content-Type", wire.MediaEvents).steps <- func(w http.ResponseWriter) {
		fmt.Fprintf(w, "data: %s\n\n", strings.ReplaceAll(data, "\n", "\ndata: "))
		_ = http.NewResponseController(w).Flush()
	}
	return v
}

func (v *visit) cut() { v.steps <- func(http.ResponseWriter) { panic(http.ErrAbortHandler) } }

func (r *rig) write(line string) {
	r.t.Helper()
	_, err := fmt.Fprintln(r.in, line)
	equal(r.t, err, nil)
}

// arrives returns the server's next POST or DELETE, which must have the given body.
func (r *rig) arrives(body string) *visit {
	r.t.Helper()
	v := receive(r.t, r.visits)
	equal(r.t, v.body, body)
	return v
}

func (r *rig) send(line string) *visit {
	r.t.Helper()
	r.write(line)
	return r.arrives(line)
}

func (r *rig) hears(line string) {
	r.t.Helper()
	equal(r.t, receive(r.t, r.out), line+"\n")
}

func (r *rig) hearsError(id, words string) {
	r.t.Helper()
	line := receive(r.t, r.out)
	if !strings.Contains(line, `"id":`+id+`,"error":`) || !strings.Contains(line, words) {
		r.t.Fatalf("got %s, want an error for %s that mentions %s", line, id, words)
	}
}

func (r *rig) shakeHands() {
	r.t.Helper()
	r.send(hello).setHeader(wire.HeaderSessionID, "first").reply(http.StatusOK, welcome)
	r.hears(welcome)
}

// finish ends the input, and checks that nothing more was sent either way.
func (r *rig) finish() {
	r.t.Helper()
	equal(r.t, r.in.Close(), nil)
	equal(r.t, receive(r.t, r.ended), nil)
	equal(r.t, len(r.out)+len(r.visits), 0)
}

func receive[T any](t *testing.T, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(30 * time.Second):
		t.Fatal("nothing arrived")
	}
	return value
}

func equal[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("got %v, want %v", got, want)
	}
}
