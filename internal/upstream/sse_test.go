package upstream

import (
	"fmt"
	"net/http"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// sseServer has only the HTTP+SSE transport. Its tool "cut" ends the stream, and any other answers with the session.
type sseServer struct {
	// origin goes before the path in the endpoint event.
	origin string
	calls  journal

	mu      sync.Mutex // Guards the fields below.
	opened  int
	streams map[string]chan string
}

func newSSEServer() *sseServer { return &sseServer{streams: map[string]chan string{}} }

func (s *sseServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	x := newExchange(w, r)
	switch {
	case r.Method == http.MethodGet:
		s.serveStream(x)
	case r.URL.Path == "/messages":
		s.serveMessage(x, r.URL.RawQuery)
	default:
		x.WriteHeader(http.StatusMethodNotAllowed)
	}
}

func (s *sseServer) serveStream(x *exchange) {
	events := make(chan string, 1)
	s.mu.Lock()
	s.opened++
	session := fmt.Sprint("s", s.opened)
	s.streams[session] = events
	s.mu.Unlock()

	x.stream("event: endpoint\ndata: " + s.origin + "/messages?" + session + "\n\n")
	relay(x, events)
}

func (s *sseServer) serveMessage(x *exchange, session string) {
	s.mu.Lock()
	events := s.streams[session]
	s.mu.Unlock()
	if events == nil {
		x.WriteHeader(http.StatusNotFound)
		return
	}
	x.WriteHeader(http.StatusAccepted)
	switch x.message.Method {
	case wire.MethodInitialize:
		events <- x.response(`{"protocolVersion":"2024-11-05","capabilities":{}}`)
	case wire.MethodCallTool:
		tool := x.message.Params.Get("name").Text()
		s.calls.add(tool + " in " + session)
		if tool == "cut" {
			events <- hangUp
		} else {
			events <- x.response(fmt.Sprintf(`{"said":%q}`, session))
		}
	}
}

func TestSSEServerIsFoundAndHasASessionForEachCaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		up := reach(t, newSSEServer())
		equal(t, "ana's session", up.call(ana, "session"), "s1")
		equal(t, "bo's session", up.call(bo, "session"), "s2")
		equal(t, "ana's session again", up.call(ana, "session"), "s1")
		equal(t, "the revision", up.Info().Revision, wire.Rev20241105)
	})
}

func TestCutSSEStreamFailsItsCallAndTheNextOneReconnects(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := newSSEServer()
		up := reach(t, server)
		failsWith(t, up.errorOf(ana, "cut"), "the call may or may not have run")
		up.call(ana, "session")
		equal(t, "calls that ran", server.calls.String(), "cut in s1, session in s2")
	})
}

func TestCallToAForgottenSSESessionGoesAgainInANewOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := newSSEServer()
		up := reach(t, server)
		up.call(ana, "first")
		server.mu.Lock()
		clear(server.streams)
		server.mu.Unlock()
		up.call(ana, "second")
		equal(t, "calls that ran", server.calls.String(), "first in s1, second in s2")
	})
}

func TestSSEEndpointAtAnotherOriginIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := newSSEServer()
		server.origin = "http://other.test"
		failsWith(t, reach(t, server).errorOf(ana, "session"), "points to another origin")
	})
}

func TestURLWithNeitherTransportIsReportedWithItsFirstRefusal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		up := reach(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Method == http.MethodPost {
				w.WriteHeader(http.StatusNotFound)
			}
		}))
		failsWith(t, up.errorOf(ana, "session"), "answered HTTP 404")
	})
}
