package function

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/hosted/function/worker"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// TestMain lets the test binary be its own worker, as the tollgate binary is.
func TestMain(m *testing.M) {
	if len(os.Args) == 2 && os.Args[1] == worker.Command {
		worker.Serve(os.Stdin, os.Stdout)
	}
	m.Run()
}

// web is a RoundTripper that answers every request itself, with no network.
type web http.HandlerFunc

func (w web) RoundTrip(request *http.Request) (*http.Response, error) {
	recorder := httptest.NewRecorder()
	w(recorder, request)
	reply := recorder.Result()
	reply.Request = request
	return reply, request.Context().Err()
}

func answering(status int, body string) web {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

// newEngine returns an Engine whose two transports answer with their own names.
func newEngine(t *testing.T, changes ...func(*config.Limits)) *Engine {
	limits := config.Default().Limits
	limits.FunctionTimeout = time.Minute // A busy machine must not end a run that tests another limit.
	for _, change := range changes {
		change(&limits)
	}
	engine := New(Options{
		Limits:  limits,
		Open:    answering(http.StatusOK, `"open"`),
		Guarded: answering(http.StatusOK, `"guarded"`),
	})
	t.Cleanup(engine.Close)
	return engine
}

func code(body string) hosted.Spec {
	return hosted.Spec{Definition: store.Definition{Code: "export default async (args) => {" + body + "}"}}
}

func atURL() hosted.Spec {
	return hosted.Spec{Definition: store.Definition{URL: "http://function.test/"}}
}

// outcome runs a function, and returns the text of its result, or "error: " and its error.
func outcome(t *testing.T, engine *Engine, spec hosted.Spec) string {
	result, err := engine.runner(spec).Run(t.Context(), &hosted.Call{Arguments: wire.Raw(`{"n":1}`)})
	if err != nil {
		return "error: " + err.Error()
	}
	return wire.TextOf(result)
}

func wantOutcome(t *testing.T, engine *Engine, spec hosted.Spec, want string) {
	t.Helper()
	if got := outcome(t, engine, spec); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestOnlyAnAdministratorsURLSkipsTheGuard(t *testing.T) {
	engine := newEngine(t)
	wantOutcome(t, engine, atURL(), "open")

	tenants := atURL()
	tenants.Guarded = true
	wantOutcome(t, engine, tenants, "guarded")
	wantOutcome(t, engine, code("return (await fetch('http://api.test/')).json()"), "guarded")
}

func TestURLIsPostedTheArgumentsWithItsSecrets(t *testing.T) {
	engine := newEngine(t)
	engine.Open = web(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		fmt.Fprintf(w, "%q", fmt.Sprintf("%s %s %s %s", r.Method, r.Header.Get("Content-Type"), r.Header.Get("Key"), body))
	})
	spec := atURL()
	spec.Headers = map[string]string{"Key": "k"}
	wantOutcome(t, engine, spec, `POST application/json k {"n":1}`)
}

func TestURLMustAnswerWithJSON(t *testing.T) {
	const failed = "error: the function's URL "
	for name, tt := range map[string]struct {
		server web
		want   string
	}{
		"a large number":    {answering(200, "9007199254740993"), "9007199254740993"},
		"a byte order mark": {answering(200, "\ufeff[1]"), "[1]"},
		"nothing":           {answering(200, " \n"), ""},
		"a page":            {answering(200, "<p>"), failed + "did not answer with JSON: <p>"},
		"broken UTF-8":      {answering(200, "\"\xff\""), failed + "did not answer with JSON: \"\xff\""},
		"a refusal":         {answering(418, "no city"), failed + "answered HTTP 418: no city"},
		"a redirect":        {answering(307, "moved"), failed + "answered HTTP 307: moved"},
		"too much":          {answering(200, strings.Repeat("1", 1025)), failed + "sent more than " + config.KiB.String()},
	} {
		t.Run(name, func(t *testing.T) {
			engine := newEngine(t, func(l *config.Limits) { l.UpstreamMessage = config.KiB })
			engine.Open = tt.server
			wantOutcome(t, engine, atURL(), tt.want)
		})
	}
}

func TestSilentURLRunsIntoTheTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		engine := newEngine(t, func(l *config.Limits) { l.FunctionTimeout = time.Minute })
		engine.Open = web(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
		wantOutcome(t, engine, atURL(), "error: the function ran for more than 1m0s (limits.function_timeout)")
	})
}

func TestRunPastALimitEndsAloneAndNamesTheLimit(t *testing.T) {
	for name, tt := range map[string]struct{ body, want string }{
		"fetches":      {"for (;;) await fetch('http://api.test/')", "more than 100 fetches"},
		"bytes sent":   {"await fetch('http://api.test/', {method: 'POST', body: 'x'.repeat(1025)})", "limits.request_body"},
		"the result":   {"return 'x'.repeat(5000)", "limits.upstream_message"},
		"the memory":   {"for (const all = []; ; ) all.push('x'.repeat(1 << 20))", "limits.function_memory"},
		"other scheme": {"await fetch('ftp://api.test/')", "must start with https:// or http://"},
	} {
		t.Run(name, func(t *testing.T) {
			engine := newEngine(t, func(l *config.Limits) {
				l.RequestBody = config.KiB
				l.UpstreamMessage = 4 * config.KiB
				l.FunctionMemory = 32 * config.MiB
			})
			if got := outcome(t, engine, code(tt.body)); !strings.Contains(got, tt.want) {
				t.Errorf("got %.200q, want an error with %q", got, tt.want)
			}
			wantOutcome(t, engine, code("return 'next'"), "next")
		})
	}
}

func TestEndlessLoopRunsIntoTheTimeout(t *testing.T) {
	engine := newEngine(t, func(l *config.Limits) { l.FunctionTimeout = 50 * time.Millisecond })
	wantOutcome(t, engine, code("for (;;) {}"), "error: the function ran for more than 50ms (limits.function_timeout)")
}

func TestCancelledRunLosesItsWorkerAndKeepsItsLog(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	engine := newEngine(t)
	engine.Guarded = web(func(http.ResponseWriter, *http.Request) { cancel() })
	call := &hosted.Call{Arguments: wire.EmptyObject}

	_, err := engine.runner(code("console.log('began'); fetch('http://api.test/'); for (;;) {}")).Run(ctx, call)
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got the error %v, want %v", err, context.Canceled)
	}
	if want := []string{"began"}; !slices.Equal(call.Record.Logs, want) {
		t.Errorf("the log is %q, want %q", call.Record.Logs, want)
	}
	if idle := len(engine.pool.idle); idle != 0 {
		t.Errorf("%d workers are kept, want none", idle)
	}
}

func TestCheckBlamesTheCodeOnlyForItsOwnFaults(t *testing.T) {
	engine := newEngine(t)
	if err := engine.Check(t.Context(), code("throw 'not called'")); err != nil {
		t.Errorf("good code: got %v, want no error", err)
	}
	err := engine.Check(t.Context(), code("return +"))
	if !fault.Is(err, fault.Invalid) || !strings.HasPrefix(err.Error(), "code: line 1") {
		t.Errorf("bad code: got %v, want the fault Invalid with its line", err)
	}

	broken := New(Options{Limits: engine.Limits, Executable: t.TempDir() + "/missing"})
	if err := broken.Check(t.Context(), code("")); !fault.Is(err, fault.Unavailable) {
		t.Errorf("no worker: got %v, want the fault Unavailable", err)
	}
	if taken := broken.pool.busy.Taken(); taken != 0 {
		t.Errorf("a worker that did not start holds %d places, want none", taken)
	}
}
