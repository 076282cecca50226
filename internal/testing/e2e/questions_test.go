package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tollgate-mcp/tollgate/config"
)

const (
	answersAll = `{"elicitation":{},"roots":{},"sampling":{}}`
	accepted   = `{"action":"accept","content":{"name":"Ana"}}`
)

// asking is a server with no sessions that puts one question and says the answer, whatever the client declared.
func asking(t *testing.T) *mock {
	answers := make(chan string, 9)
	return newMock(t).on("*", func(x *turn) {
		switch x.method() {
		case "initialize":
			x.result(`{"protocolVersion":"2025-11-25","capabilities":{"tools":{}}}`)
		case "tools/list":
			x.result(`{"tools":[` + tool("ask") + "," + tool("other") + `]}`)
		case "tools/call":
			x.event(`{"jsonrpc":"2.0","id":"q",` + elicit + `}`)
			select {
			case answer := <-answers:
				x.say(answer)
			case <-x.request.Context().Done():
			}
		default:
			if result := x.message.Get("result"); result.Exists() {
				tell(answers, result.Raw)
			}
			x.WriteHeader(http.StatusAccepted)
		}
	})
}

const elicit = `"method":"elicitation/create","params":{"message":"Who?"}`

func TestClientThatCannotAnswerIsToldAtOnce(t *testing.T) {
	t.Parallel()
	w := start(t, serving(asking(t).as("old"), overHTTP(t, "new", newSDKServer(), mcp.StreamableHTTPOptions{Stateless: true})))
	for _, tool := range []string{"old__ask", "new__ask"} {
		for revision, status := range map[string]int{"2025-11-25": 200, modern: 400} {
			for _, capabilities := range []string{`{}`, `{"roots":{}}`} {
				w.agent().speaking(revision, capabilities).call(tool).
					fails(status, -32021, "elicitation capability").has("error.data.requiredCapabilities", `{"elicitation":{}}`)
			}
		}
		w.agent().speaking("2025-11-25", answersAll).with("Accept", "application/json").call(tool).fails(200, -32603, "text/event-stream")
	}
}

func TestOnlyTheCallerCanAnswerAndAnsweringIsFree(t *testing.T) {
	t.Parallel()
	w := start(t, serving(asking(t).as("up")), func(c *config.Config) { c.Limits.RequestsPerMinute = 2 })
	ana := w.agent().speaking("2025-11-25", answersAll)
	call := ana.call("up__ask")
	question := call.next()
	has(t, question, "method", `"elicitation/create"`, "params", `{"message":"Who?"}`)
	answer := func(result string) string {
		return fmt.Sprintf(`{"jsonrpc":"2.0","id":%s,"result":%s}`, question.Get("id").Raw, result)
	}
	w.agent().post(answer(`{"action":"decline"}`))
	ana.ping().expect(429)
	ana.post(answer(accepted)).expect(202)
	equal(t, call.said(), accepted)
}

func TestHeldCallResumesOnceForItsCallerAlone(t *testing.T) {
	t.Parallel()
	up := asking(t)
	w := start(t, serving(up.as("up")))
	ana := w.agent().speaking(modern, answersAll)
	first := ana.call("up__ask").has("result.resultType", `"input_required"`, "result.inputRequests.@values", `[{`+elicit+`}]`)
	answers := fmt.Sprintf(`"inputResponses":{%s:%s}`, first.get("result.inputRequests.@keys.0").Raw, accepted)
	state := func(r *response) string { return `"requestState":` + r.get("result.requestState").Raw }

	w.agent().speaking(modern, answersAll).call("up__ask", answers, state(first)).fails(200, -32602, "requestState")
	ana.call("up__other", answers, state(first)).fails(200, -32602, "requestState")
	ana.call("up__ask", answers, strings.Replace(state(first), `":"`, `":"A`, 1)).fails(200, -32602, "requestState")
	again := ana.call("up__ask", state(first)).has("result.inputRequests", first.get("result.inputRequests").Raw)
	equal(t, ana.call("up__ask", answers, state(again)).said(), accepted)
	ana.call("up__ask", answers, state(again)).fails(200, -32602, "requestState")
	equal(t, len(up.received("tools/call")), 1)
}

func TestModernServersStateIsSealedAndExpires(t *testing.T) {
	t.Parallel()
	w := start(t, serving(overHTTP(t, "up", newSDKServer(), mcp.StreamableHTTPOptions{Stateless: true})))
	ana := w.agent().speaking(modern, answersAll)
	second := ana.call("up__ask", `"inputResponses":{"who":{"action":"accept","content":{"name":"the server's secret"}}}`)
	lacks(t, second.body(), "secret")
	state := `"requestState":` + second.get("result.requestState").Raw
	const answers = `"inputResponses":{"roots":{"roots":[{"uri":"file:///a"}]},"model":{"role":"assistant","model":"m","content":{"type":"text","text":"x"}}}`
	equal(t, ana.call("up__ask", answers, state).said(), "the server's secret file:///a m")
	ana.call("up__ask", answers, `"requestState":"the server's secret"`).fails(200, -32602, "requestState")
	w.agent().speaking(modern, answersAll).call("up__ask", answers, state).fails(200, -32602, "requestState")
	w.clock.Advance(w.settings.Limits.AnswerTimeout)
	ana.call("up__ask", answers, state).fails(200, -32602, "expired")
}

func TestHeldCallsCountAsStreams(t *testing.T) {
	t.Parallel()
	up := asking(t)
	ana := start(t, serving(up.as("up")), func(c *config.Config) { c.Limits.StreamsPerCaller = 1 }).agent().speaking(modern, answersAll)
	ana.call("up__ask").has("result.resultType", `"input_required"`)
	ana.call("up__ask").fails(429, -32000, "limits.streams_per_caller")
	eventually(t, "the refused call is cancelled", func() bool { return len(up.received("notifications/cancelled")) == 1 })
}

func TestDemandToVisitAURLBecomesAnInputRequest(t *testing.T) {
	t.Parallel()
	const visit = `{"mode":"url","elicitationId":"e","url":"https://example.com/connect","message":"Connect"}`
	up := newMock(t, "t").on("tools/call", func(x *turn) {
		x.event(x.response("error", `{"code":-32042,"message":"Connect first","data":{"elicitations":[`+visit+`]}}`))
	})
	agent := start(t, serving(up.as("up"))).agent()
	agent.speaking("2025-11-25", `{"elicitation":{"url":{}}}`).call("up__t").fails(200, -32042, "Connect first")
	agent.speaking(modern, `{"elicitation":{"url":{}}}`).call("up__t").has("result.inputRequests.0.params", visit)
	agent.speaking(modern, `{"elicitation":{}}`).call("up__t").fails(400, -32021, "elicitation.url")
}

func TestSharedChildsQuestionNeverGoesToTheWrongCaller(t *testing.T) {
	t.Parallel()
	server := child("2025-11-25")
	server.Shared = true
	w := start(t, serving(server))
	ana := w.agent().speaking("2025-11-25", answersAll)
	bo := w.agent().speaking("2025-11-25", answersAll)
	bo.call("up__wait", withProgress).next()
	reply := ana.call("up__ask_old").expect(200, "no one client is known")
	differs(t, reply.header.Get("Content-Type"), "text/event-stream")
}
