package upstream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

var (
	ana = Client{Key: "ana"}
	bo  = Client{Key: "bo"}
	cy  = Client{Key: "cy"}
)

// inBubble runs a subtest on a clock of its own.
func inBubble(t *testing.T, name string, test func(*testing.T)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

// pass lets time go by in a bubble, and everything that it sets off come to rest.
func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// failsWith wants a Failure whose text has these words.
func failsWith(t *testing.T, err error, want string) {
	t.Helper()
	if !isA[*Failure](err) || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want a Failure that says %q", err, want)
	}
}

// journal is a list of what has happened, which any goroutine may add to.
type journal struct {
	mu      sync.Mutex // Guards entries.
	entries []string
}

func (j *journal) add(entry string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.entries = append(j.entries, entry)
}

// only joins the entries that start with one of the prefixes.
func (j *journal) only(prefixes ...string) string {
	j.mu.Lock()
	defer j.mu.Unlock()
	var kept []string
	for _, entry := range j.entries {
		if slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(entry, prefix) }) {
			kept = append(kept, entry)
		}
	}
	return strings.Join(kept, ", ")
}

func (j *journal) String() string { return j.only("") }

func (j *journal) count(prefix string) int { return strings.Count(j.only(prefix), prefix) }

// fakeServer is a Streamable HTTP server. Its one tool answers with the id of the session that it was called in.
type fakeServer struct {
	// These do not change once it serves.
	revision     wire.Revision // 2025-11-25 unless set.
	sessionless  bool
	capabilities string
	// on replaces the handling of a JSON-RPC method, or of GET.
	on map[string]func(*exchange)

	// seen holds each request as "METHOD" or "METHOD in SESSION".
	seen journal

	mu       sync.Mutex // Guards the fields below.
	opened   int
	sessions map[string]bool
	// stream takes events for the latest GET.
	stream chan string
}

// exchange is one HTTP request to a fakeServer, and its reply.
type exchange struct {
	http.ResponseWriter
	request *http.Request
	message wire.Message
	session string
}

func newExchange(w http.ResponseWriter, r *http.Request) *exchange {
	body, _ := io.ReadAll(r.Body)
	message, _ := wire.Parse(body, 100) // A GET or a DELETE has none.
	return &exchange{ResponseWriter: w, request: r, message: message, session: r.Header.Get(wire.HeaderSessionID)}
}

// response encodes the response with this result.
func (x *exchange) response(result string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":%s,"result":%s}`, x.message.ID, result)
}

func (x *exchange) reply(status int, body string) {
	x.Header().Set("Content-Type", wire.MediaJSON)
	x.WriteHeader(status)
	_, _ = io.WriteString(x, body)
}

func (x *exchange) respond(result string) { x.reply(http.StatusOK, x.response(result)) }

func (x *exchange) refuse(status, code int, text string) {
	x.reply(status, fmt.Sprintf(`{"jsonrpc":"2.0","id":%s,"error":{"code":%d,"message":%q}}`, x.message.ID, code, text))
}

// stream sends a piece of an event stream at once.
func (x *exchange) stream(text string) {
	x.Header().Set("Content-Type", wire.MediaEvents)
	_, _ = io.WriteString(x, text)
	_ = http.NewResponseController(x.ResponseWriter).Flush()
}

func (x *exchange) event(data string) { x.stream("data: " + data + "\n\n") }

// hang says nothing more until the client leaves.
func (x *exchange) hang() { <-x.request.Context().Done() }

func notice(method, params string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","method":%q,"params":%s}`, method, params)
}

func question(id, method string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":%q,"method":%q,"params":{}}`, id, method)
}

func (f *fakeServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	x := newExchange(w, r)
	method := cmp.Or(x.message.Method, r.Method)
	if x.session == "" {
		f.seen.add(method)
	} else {
		f.seen.add(method + " in " + x.session)
	}

	switch {
	case x.session != "" && !f.knows(x.session):
		x.WriteHeader(http.StatusNotFound)
	case f.on[method] != nil:
		f.on[method](x)
	default:
		f.serve(method, x)
	}
}

func (f *fakeServer) serve(method string, x *exchange) {
	revision := cmp.Or(f.revision, wire.LatestLegacy)
	capabilities := cmp.Or(f.capabilities, `{"tools":{}}`)
	switch {
	case method == wire.MethodDiscover && revision.Modern():
		x.respond(fmt.Sprintf(`{"supportedVersions":[%q],"capabilities":%s}`, revision, capabilities))
	case method == wire.MethodDiscover:
		x.refuse(http.StatusOK, wire.CodeMethodNotFound, "Method not found")
	case method == wire.MethodInitialize:
		if !f.sessionless {
			x.Header().Set(wire.HeaderSessionID, f.openSession())
		}
		x.respond(fmt.Sprintf(`{"protocolVersion":%q,"capabilities":%s}`, revision, capabilities))
	case method == wire.MethodCallTool:
		if x.message.Params.Get("name").Text() == "hang" {
			x.hang()
			return
		}
		x.respond(fmt.Sprintf(`{"said":%q}`, x.session))
	case method == http.MethodGet:
		f.serveStream(x)
	case x.message.IsRequest():
		x.respond("{}")
	default:
		x.WriteHeader(http.StatusAccepted)
	}
}

// hangUp, pushed to a stream, ends it.
const hangUp = ""

func (f *fakeServer) serveStream(x *exchange) {
	events := make(chan string)
	f.mu.Lock()
	f.stream = events
	f.mu.Unlock()
	x.stream(wire.KeepAlive)
	relay(x, events)
}

// relay streams events until one is hangUp, or the client leaves.
func relay(x *exchange, events <-chan string) {
	for {
		select {
		case data := <-events:
			if data == hangUp {
				return
			}
			x.event(data)
		case <-x.request.Context().Done():
			return
		}
	}
}

// push sends a message on the latest GET stream, and lets it arrive.
func (f *fakeServer) push(t *testing.T, data string) {
	t.Helper()
	f.mu.Lock()
	events := f.stream
	f.mu.Unlock()
	select {
	case events <- data:
		synctest.Wait()
	case <-time.After(time.Second):
		t.Fatalf("no stream is open for %q; the server saw %s", data, &f.seen)
	}
}

func (f *fakeServer) openSession() string {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.sessions == nil {
		f.sessions = map[string]bool{}
	}
	f.opened++
	id := fmt.Sprint("s", f.opened)
	f.sessions[id] = true
	return id
}

func (f *fakeServer) knows(session string) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.sessions[session]
}

// restart forgets all sessions.
func (f *fakeServer) restart() {
	f.mu.Lock()
	defer f.mu.Unlock()
	clear(f.sessions)
}

// handling returns a fakeServer that has its own way with one method.
func handling(method string, handle func(*exchange)) *fakeServer {
	return &fakeServer{on: map[string]func(*exchange){method: handle}}
}

// subject is the Server under test.
type subject struct {
	*Server
	t *testing.T
	// changes holds what ListChanged was told, as "CLIENT: NOTICE".
	changes journal
}

// tweak changes a server's settings or options.
type tweak func(*config.Server, *Options)

func shared(spec *config.Server, _ *Options) { spec.Shared = true }

func pinnedTo(revision wire.Revision) tweak {
	return func(spec *config.Server, _ *Options) { spec.Protocol = string(revision) }
}

func atMostSessions(n int) tweak {
	return func(_ *config.Server, options *Options) { options.Limits.SessionsPerServer = n }
}

// reach returns a Server for a handler on a network in memory. It must be called in a bubble.
func reach(t *testing.T, handler http.Handler, tweaks ...tweak) *subject {
	network := pipenet.New(t)
	url := network.Serve("up.test", handler)
	onNetwork := func(spec *config.Server, options *Options) {
		spec.URL = url + "/mcp"
		options.Transport = network
	}
	return newSubject(t, append([]tweak{onNetwork}, tweaks...)...)
}

func newSubject(t *testing.T, tweaks ...tweak) *subject {
	s := &subject{t: t}
	spec := config.Server{Slug: "up"}
	options := Options{
		Limits:      config.Default().Limits,
		ListChanged: func(client Client, notice string) { s.changes.add(client.Key + ": " + notice) },
		Listener:    func(Client) Peer { return nil },
		Now:         time.Now,
		Log:         slog.New(slog.DiscardHandler),
	}
	for _, change := range tweaks {
		change(&spec, &options)
	}
	s.Server = New(spec, options)
	// The test's context has ended by then, so this waits for no call.
	t.Cleanup(func() { s.Close(t.Context()) })
	return s
}

// toolCall makes a call from a tool's name and further members of its params, in JSON.
func toolCall(client Client, tool string, members ...string) Call {
	params := strings.Join(append([]string{fmt.Sprintf(`"name":%q`, tool)}, members...), ",")
	return Call{Client: client, Method: wire.MethodCallTool, Params: wire.Raw("{" + params + "}").Object()}
}

// try makes a call, and returns the text in its result. The server's own error is returned as the error.
func (s *subject) try(ctx context.Context, call Call) (said string, _ error) {
	response, err := s.Do(ctx, call)
	if response.Error != nil {
		return "", response.Error
	}
	return response.Result.Get("said").Text(), err
}

// call calls a tool that must succeed.
func (s *subject) call(client Client, tool string) (said string) {
	s.t.Helper()
	said, err := s.try(s.t.Context(), toolCall(client, tool))
	if err != nil {
		s.t.Fatalf("%s called %s, and got the error %v", client.Key, tool, err)
	}
	return said
}

// errorOf calls a tool, and returns only how that failed.
func (s *subject) errorOf(client Client, tool string) error {
	_, err := s.try(s.t.Context(), toolCall(client, tool))
	return err
}

var errLeft = errors.New("the client left")

// background starts a call and lets it reach the server. leave gives it up, and returns how it ended.
func (s *subject) background(call Call) (leave func() error) {
	ctx, cancel := context.WithCancelCause(s.t.Context())
	ended := make(chan error, 1)
	go func() {
		_, err := s.try(ctx, call)
		ended <- err
	}()
	synctest.Wait()
	return func() error {
		cancel(errLeft)
		synctest.Wait()
		return <-ended
	}
}

// fakePeer is a client's end. It answers every question with its name, after thinking.
type fakePeer struct {
	name     string
	thinking time.Duration
	// got holds each notice as its params, and each question as its method.
	got journal
}

func (p *fakePeer) Notify(notice wire.Message) { p.got.add(string(notice.Params.Raw())) }

func (p *fakePeer) Ask(ctx context.Context, question wire.Message) (wire.Message, error) {
	p.got.add(question.Method)
	select {
	case <-time.After(p.thinking):
		return wire.Message{Result: wire.Object{wire.Field("from", wire.String(p.name))}}, nil
	case <-ctx.Done():
		return wire.Message{}, context.Cause(ctx)
	}
}

func withPeer(call Call, peer Peer) Call {
	call.Peer = peer
	return call
}
