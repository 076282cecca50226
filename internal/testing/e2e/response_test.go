package e2e

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
)

// response is an HTTP reply. Its checks end the test if they fail, and return the response, so that they chain.
type response struct {
	t      testing.TB
	status int
	header http.Header
	// hangUp closes the connection, as a client that leaves does.
	hangUp func()

	stream io.ReadCloser
	lines  *bufio.Reader
	// read is set once the stream has been read to its end, and raw is then what body returns.
	read bool
	raw  string
}

func (r *response) isStream() bool { return r.header.Get("Content-Type") == "text/event-stream" }

// line returns the stream's next line that starts with prefix, without it, or "" at the end.
func (r *response) line(prefix string) string {
	r.t.Helper()
	for {
		line, err := r.lines.ReadString('\n')
		if errors.Is(err, context.DeadlineExceeded) {
			// This must not pass for an end that Tollgate brought about.
			r.t.Errorf("gave up waiting for %q or the end of the stream", prefix)
		}
		if err != nil {
			return ""
		}
		if rest, ok := strings.CutPrefix(line, prefix); ok {
			return strings.TrimSuffix(rest, "\n")
		}
	}
}

// next returns the stream's next message.
func (r *response) next() gjson.Result {
	r.t.Helper()
	data := r.line("data: ")
	if data == "" {
		r.t.Fatal("the stream ended, want another message")
	}
	return gjson.Parse(data)
}

// body returns the whole body. Of a stream, it waits for the end, and returns the last message that was not yet read.
func (r *response) body() string {
	if r.read {
		return r.raw
	}
	r.t.Helper()
	r.read = true
	defer r.stream.Close()
	if !r.isStream() {
		all, _ := io.ReadAll(r.lines) // A body that was cut short fails the checks on it.
		r.raw = string(all)
		return r.raw
	}
	for data := r.line("data: "); data != ""; data = r.line("data: ") {
		r.raw = data
	}
	return r.raw
}

// get returns what is at a gjson path of the body.
func (r *response) get(path string) gjson.Result { return gjson.Get(r.body(), path) }

func (r *response) text(path string) string { return r.get(path).String() }

// words returns the items of the array at a path, with spaces between them.
func (r *response) words(path string) string {
	var words []string
	for _, word := range r.get(path).Array() {
		words = append(words, word.String())
	}
	return strings.Join(words, " ")
}

// expect checks the status, and that the body holds each fragment.
func (r *response) expect(status int, fragments ...string) *response {
	r.t.Helper()
	if r.status != status {
		r.t.Fatalf("got %d, want %d: %.2000s", r.status, status, r.body())
	}
	if len(fragments) > 0 { // Otherwise a stream stays open.
		contains(r.t, r.body(), fragments...)
	}
	return r
}

// has takes pairs of a gjson path and the JSON that must be there, or "" for nothing.
func (r *response) has(pairs ...string) *response {
	r.t.Helper()
	has(r.t, gjson.Parse(r.body()), pairs...)
	return r
}

// fails checks for a JSON-RPC error whose message holds the fragment.
func (r *response) fails(status, code int, fragment string) *response {
	r.t.Helper()
	r.expect(status).has("error.code", strconv.Itoa(code))
	contains(r.t, r.text("error.message"), fragment)
	return r
}

// refusedAs checks that an MCP request was forbidden for this reason.
func (r *response) refusedAs(reason string) {
	r.t.Helper()
	r.expect(http.StatusForbidden).has("error.data.reason", `"`+reason+`"`)
}

// said returns the text of a tool's result.
func (r *response) said() string {
	r.t.Helper()
	r.expect(http.StatusOK)
	if !r.get("result.content").Exists() {
		r.t.Fatalf("got %s, want a tool's result", r.body())
	}
	return r.text("result.content.0.text")
}

// failed checks for a tool's own error, whose text holds the fragment.
func (r *response) failed(fragment string) *response {
	r.t.Helper()
	r.expect(http.StatusOK).has("result.isError", "true")
	contains(r.t, r.said(), fragment)
	return r
}
