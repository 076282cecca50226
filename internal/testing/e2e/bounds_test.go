package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
)

func TestErrorThatOnlyLooksLikeALostSessionDoesNotRunTheCallAgain(t *testing.T) {
	t.Parallel()
	for _, refuse := range []func(*turn){
		func(x *turn) { x.write(400, "text/plain", "Bad Request: date is not valid") },
		func(x *turn) {
			x.write(404, "application/json", x.response("error", `{"code":-32603,"message":"checkout session cs_1 was not found"}`))
		},
	} {
		up := newMock(t, "t").on("tools/call", refuse)
		start(t, serving(up.as("up"))).agent().call("up__t").has("error.code", "-32603")
		equal(t, len(up.received("tools/call")), 1)
	}
}

func TestOneCallerCannotPushOutAnothersSession(t *testing.T) {
	t.Parallel()
	w := start(t, serving(newMock(t, "t").on("tools/call", whoami).as("up")), func(c *config.Config) { c.Limits.SessionsPerServer = 4 })
	ana, bo := w.agent(), w.agent()
	bos := bo.speaking(modern, `{"roots":{},"sampling":{}}`).call("up__t").said()
	for i := range 10 {
		ana.speaking(modern, fmt.Sprintf(`{"experimental":{"n":%d}}`, i)).call("up__t").said()
	}
	equal(t, bo.speaking(modern, `{"sampling":{},"roots":{}}`).call("up__t").said(), bos)
}

func TestRevocationEndsASubscription(t *testing.T) {
	t.Parallel()
	up := watchable(t)
	agent := start(t, serving(up.as("up"))).agent()
	agent.speaking("2025-06-18", "{}").request("resources/subscribe", `"uri":"note://up/a"`).has("result", "{}")
	agent.revoke()
	eventually(t, "the server is told", func() bool { return len(up.received("resources/unsubscribe")) == 1 })
}

func TestCredentialsThatAServerQuotesAreHidden(t *testing.T) {
	t.Parallel()
	up := newMock(t).on("initialize", func(x *turn) {
		_, token, _ := strings.Cut(x.request.Header.Get("Authorization"), " ")
		x.event(x.response("error", fmt.Sprintf(`{"code":1,"message":"bad %s and %s"}`, x.request.URL.Query().Get("key"), token)))
	})
	w := start(t, serving(config.Server{Slug: "up", URL: up.url + "?key=SECRET-1", Headers: map[string]string{"Authorization": "token SECRET-2"}}))
	w.agent().call("up__t").fails(200, -32603, "bad [hidden] and [hidden]")
	lacks(t, w.log.String(), "SECRET")
}

func TestHeldCallThatIsNeverAnsweredIsChargedAndRecorded(t *testing.T) {
	t.Parallel()
	w := start(t, serving(asking(t).as("up")), func(c *config.Config) { c.Limits.AnswerTimeout = 200 * time.Millisecond })
	w.agent().speaking(modern, answersAll).call("up__ask").has("result.resultType", `"input_required"`)
	w.admin("GET", "/api/usage", "").has("calls", "1")
	eventually(t, "it is recorded", func() bool { return w.admin("GET", workspaces+"/default/analytics", "").get("errors").Int() == 1 })
}

func TestPastCapacityLoadIsShedAndThenTakenAgain(t *testing.T) {
	t.Parallel()
	finish := make(chan struct{})
	up := newMock(t, "t").on("tools/call", workingUntil(finish))
	w := start(t, serving(up.as("up")), func(c *config.Config) {
		c.Limits.CallsPerCaller = 2
		c.Limits.ConcurrentRequests = 4
		c.Limits.Streams = 1
		c.Limits.RequestMemory = config.MiB
	})
	ana, bo := w.agent(), w.agent()
	large := fmt.Sprintf(`"arguments":{"a":%q}`, strings.Repeat("a", 700<<10))
	ana.listen()
	bo.do("GET", "").fails(503, -32000, "limits.streams")
	calls := []*response{ana.call("up__t", withProgress, large), ana.call("up__t", withProgress)}
	ana.ping().fails(429, -32000, "limits.calls_per_caller")
	bo.call("up__t", large).fails(503, -32000, "limits.request_memory")
	// A request that has just been answered may still hold its place.
	eventually(t, "four calls are running", func() bool {
		if call := bo.call("up__t", withProgress); call.status == http.StatusOK {
			calls = append(calls, call)
		}
		return len(calls) == 4
	})
	equal(t, bo.ping().expect(503, "limits.concurrent_requests").header.Get("Retry-After"), "1")
	send(t, "GET", w.url+"/readyz", "").expect(200)
	close(finish)
	for _, call := range calls {
		equal(t, call.said(), "done")
	}
	eventually(t, "there is room again", func() bool { return bo.call("up__t", large).status == 200 })
}
