package upstream

import (
	"cmp"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// keepingRoots is a server that asks for roots as soon as a session has its stream, and records each answer.
func keepingRoots(answers *journal) *fakeServer {
	return &fakeServer{on: map[string]func(*exchange){
		http.MethodGet: func(x *exchange) {
			x.event(question("roots", wire.MethodListRoots))
			x.hang()
		},
		// A response has no method of its own.
		http.MethodPost: func(x *exchange) {
			answers.add(x.session + " " + cmp.Or(x.message.Result.Get("from").Text(), "refused"))
			x.WriteHeader(http.StatusAccepted)
		},
	}}
}

func TestServerHasEachWindowsOwnRootsBeforeItsFirstCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var events journal
		server := keepingRoots(&events)
		server.on[wire.MethodCallTool] = func(x *exchange) {
			events.add(x.session + " called")
			x.respond("{}")
		}
		up := reach(t, server)
		up.agreedRevision()
		pass(time.Second)
		for _, window := range []string{"left", "right"} {
			client := Client{Key: "ana", Capabilities: `{"roots":{}}`, Window: window}
			_, err := up.try(t.Context(), withPeer(toolCall(client, "any"), &fakePeer{name: window, thinking: time.Second}))
			equal(t, "the call's error", err, nil)
		}
		equal(t, "what the server got", events.String(), "s1 refused, s2 left, s2 called, s3 right, s3 called")
	})
}

func TestSharedServerThatKeepsRootsGetsNoCallersRoots(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var answers journal
		server := keepingRoots(&answers)
		up := reach(t, server, shared)
		up.agreedRevision()
		pass(time.Second)
		session := up.pool.sessions[Self]

		client := Client{Key: "ana", Capabilities: `{"roots":{}}`, Window: "left"}
		leave := up.background(withPeer(toolCall(client, "hang"), &fakePeer{name: "ana"}))
		session.receiveUnrelated(wire.Message{ID: wire.Int(7), Method: wire.MethodListRoots})
		pass(time.Second)
		equal(t, "the answers", answers.String(), "s1 refused, s1 refused")
		equal(t, "the call's end", leave(), errLeft)
	})
}
