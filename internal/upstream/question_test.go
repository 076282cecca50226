package upstream

import (
	"errors"
	"fmt"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func canElicit(client Client) Client {
	client.Capabilities = `{"elicitation":{}}`
	return client
}

// askingServer returns a server whose tool "ask" puts a question, and returns what the answer says it is from.
// It also notes each answer: its result, or its error's code.
func askingServer() (_ *fakeServer, answers *journal) {
	answers = &journal{}
	answered := make(chan string, 1)
	server := &fakeServer{}
	server.on = map[string]func(*exchange){
		wire.MethodCallTool: func(x *exchange) {
			if x.message.Params.Get("name").Text() != "ask" {
				server.serve(wire.MethodCallTool, x)
				return
			}
			x.event(question("q", wire.MethodElicit))
			select {
			case from := <-answered:
				x.event(x.response(fmt.Sprintf(`{"said":%q}`, from)))
			case <-x.request.Context().Done():
			}
		},
		http.MethodPost: func(x *exchange) {
			if x.message.Error != nil {
				answers.add(fmt.Sprint(x.message.Error.Code))
				return
			}
			answers.add(string(x.message.Result.Raw()))
			answered <- x.message.Result.Get("from").Text()
		},
	}
	return server, answers
}

func TestCallDoesNotTimeOutWhileItsClientThinks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server, _ := askingServer()
		up := reach(t, server)
		peer := &fakePeer{name: "ana", thinking: 2 * up.Limits.CallTimeout}
		said, err := up.try(t.Context(), withPeer(toolCall(canElicit(ana), "ask"), peer))
		equal(t, "the error", err, nil)
		equal(t, "who answered", said, "ana")
	})
}

func TestQuestionThatIsNeverAnsweredEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server, answers := askingServer()
		up := reach(t, server)
		began := time.Now()
		_, err := up.try(t.Context(), withPeer(toolCall(canElicit(ana), "ask"), &fakePeer{thinking: 24 * time.Hour}))
		failsWith(t, err, "call_timeout")
		equal(t, "how long it took", time.Since(began), up.Limits.AnswerTimeout+up.Limits.CallTimeout)
		equal(t, "what the server was told", answers.String(), fmt.Sprint(wire.CodeInternal))
	})
}

func TestCallEndsAtOnceIfItsClientLacksTheCapabilityToAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server, answers := askingServer()
		peer := &fakePeer{}
		_, err := reach(t, server).try(t.Context(), withPeer(toolCall(ana, "ask"), peer))
		if refusal, _ := errors.AsType[*wire.Error](err); refusal == nil || refusal.Code != wire.CodeMissingCapability {
			t.Errorf("got the error %v, want the code %d", err, wire.CodeMissingCapability)
		}
		equal(t, "what the server was told", answers.String(), fmt.Sprint(wire.CodeMethodNotFound))
		equal(t, "what the client was asked", peer.got.String(), "")
	})
}

func TestMessageOutsideAReplyNeverGoesToAnotherCaller(t *testing.T) {
	for _, tt := range []struct {
		name                  string
		second                Client
		wantSecond, wantReply string
	}{
		{"one caller: the newest call gets it", ana, `{"data":"x"}, elicitation/create`, `{"from":"second"}`},
		{"two callers: nobody gets it", bo, "", fmt.Sprint(wire.CodeInternal)},
	} {
		inBubble(t, tt.name, func(t *testing.T) {
			server, answers := askingServer()
			up := reach(t, server, shared)
			first := &fakePeer{name: "first"}
			second := &fakePeer{name: "second"}
			up.background(withPeer(toolCall(canElicit(ana), "hang"), first))
			up.background(withPeer(toolCall(canElicit(tt.second), "hang"), second))
			server.push(t, notice(wire.NoticeLog, `{"data":"x"}`))
			server.push(t, question("q", wire.MethodElicit))
			equal(t, "what the first call got", first.got.String(), "")
			equal(t, "what the second call got", second.got.String(), tt.wantSecond)
			equal(t, "what the server was told", answers.String(), tt.wantReply)
		})
	}
}

// listeningWith gives every client this open stream.
func listeningWith(listener Peer) tweak {
	return func(_ *config.Server, options *Options) { options.Listener = func(Client) Peer { return listener } }
}

func TestQuestionBetweenCallsGoesToTheOwnersStream(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server, answers := askingServer()
		reach(t, server, listeningWith(&fakePeer{name: "stream"})).call(canElicit(ana), "session")
		server.push(t, question("q", wire.MethodElicit))
		equal(t, "what the server was told", answers.String(), `{"from":"stream"}`)
	})
}

func TestOpenQuestionsAreBoundedAndACancelledOneMakesRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &fakeServer{}
		listener := &fakePeer{thinking: time.Hour}
		reach(t, server, listeningWith(listener)).call(canElicit(ana), "session")
		for i := range maxQuestions + 5 {
			server.push(t, question(fmt.Sprint(i), wire.MethodElicit))
		}
		equal(t, "questions passed on", listener.got.count(wire.MethodElicit), maxQuestions)

		server.push(t, notice(wire.NoticeCancelled, `{"requestId":"0"}`))
		server.push(t, question("next", wire.MethodElicit))
		equal(t, "questions passed on after one was cancelled", listener.got.count(wire.MethodElicit), maxQuestions+1)
	})
}
