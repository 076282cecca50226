package e2e

import (
	"fmt"
	"math"
	"sync/atomic"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tollgate-mcp/tollgate/config"
)

func freeCalls(n config.Allowance) option {
	return func(c *config.Config) { c.Plans = map[string]config.Plan{"free": {MonthlyCalls: &n}} }
}

func TestOwnersAllowanceCoversEveryWayInAndResetsMonthly(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		up := newMock(t, "t")
		w := start(t, database, allowLoopback, freeCalls(10), serving(up.as("up")))
		w.clock.Set(time.Date(2031, time.December, 31, 23, 59, 0, 0, time.UTC))
		ana, bo := w.user("ana"), w.user("bo")
		server := ana.publish("up", up, "")
		first := ana.team("First")
		second := ana.team("Second")
		first.link(server, "")
		second.link(server, "")
		_, member := first.join(bo, "member")
		minted := w.client("/ws/second", w.as(second.agent().bearer, "POST", "/workspaces/second/tokens", "").text("auth_token"))
		w.client("/mcp", w.jwt(ana.email, "/mcp")).call("up__t").expect(200)
		member.call("up__none").expect(200)
		member.at(w.url + "/ws/first/tools/up__t").post("").expect(200)

		var passed atomic.Int32
		concurrently(t, 30, func(i int) {
			if []*client{member, minted}[i%2].call("up__t").status == 200 {
				passed.Add(1)
			}
		})
		equal(t, passed.Load(), 9)
		equal(t, member.call("up__t").fails(429, -32000, "resets on 2032-01-01").has("id", "1").header.Get("Retry-After"), "60")
		member.at(w.url+"/ws/first/tools/up__t").post("").expect(429, "2032-01-01")
		equal(t, member.tools(), "up__t")

		w.restart()
		member = member.at(w.url + "/ws/first")
		member.call("up__t").expect(429)
		ana.do("GET", "/api/usage", "").has("[plan,month,calls,monthly_calls,unmetered_calls,workspaces,max_workspaces]", `["free","2031-12",10,10,1,2,3]`)
		bo.do("GET", "/api/usage", "").has("calls", "0")
		bo.do("GET", "/api/usage?email=ana@example.com", "").expect(403)
		w.clock.Advance(time.Minute)
		member.call("up__t").expect(200)
		w.admin("GET", "/api/usage?email=ana@example.com", "").has("calls", "1", "month", `"2032-01"`)
	})
}

func TestCallInSeveralRoundsCountsOnce(t *testing.T) {
	t.Parallel()
	w := start(t, serving(overHTTP(t, "up", newSDKServer(), mcp.StreamableHTTPOptions{Stateless: true})))
	w.agent().sdk(modern).call(t, mcp.CallToolParams{Name: "up__ask"})
	w.admin("GET", "/api/usage", "").has("calls", "1", "monthly_calls", "null")
	w.admin("GET", workspaces+"/default/analytics", "").has("calls", "1", "errors", "0")
}

func TestAnalyticsCountToolCallsOnlyAndSurviveAStop(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		failing := newMock(t, "t").on("tools/call", func(x *turn) { x.result(`{"isError":true,"content":[]}`) })
		w := start(t, database, serving(newMock(t, "t").as("good"), failing.as("bad")))
		w.clock.Set(time.Date(2031, time.March, 1, 23, 59, 59, 0, time.UTC))
		ana := w.person("ana@example.com")
		agent := w.agent()
		agent.tools()
		agent.ping()
		agent.call("good__t", `"arguments":{"private":"words"}`).expect(200)
		w.clock.Advance(time.Second)
		ana.call("good__t").expect(200)
		ana.call("bad__t").expect(200)
		failing.on("tools/call", func(x *turn) { x.event(x.response("error", `{"code":-32602,"message":"no"}`)) })
		ana.call("bad__t").expect(200)
		failing.on("tools/call", func(x *turn) { x.event("{") })
		ana.call("bad__t").expect(200)
		w.restart()

		const analytics, calls = workspaces + "/default/analytics", workspaces + "/default/calls"
		report := w.admin("GET", analytics, "").expect(200).has("calls", "5", "errors", "3",
			"by_day.#.[day,calls]", `[["2031-03-01",1],["2031-03-02",4]]`, "by_tool.#.[tool,calls,errors]", `[["bad__t",3,3],["good__t",2,0]]`,
			"by_server.#.server", `["bad","good"]`, "by_member.#.[member,calls]", `[["ana@example.com",4]]`, "by_token.#.[name,calls]", `[["agent",1]]`)
		median := report.get("p50_ms").Float()
		atLeast(t, median, math.SmallestNonzeroFloat64)
		atMost(t, median, report.get("p95_ms").Float())
		now := w.clock.Now().Unix()
		for query, want := range map[string]string{
			"to=2031-03-01": "1", "from=2031-03-02": "4", fmt.Sprint("from=", now, "&to=", now): "4", fmt.Sprint("from=", now+1): "0", "from=0&to=2031-03-01T23:59:58Z": "0",
		} {
			w.admin("GET", analytics+"?"+query, "").has("calls", want)
		}
		w.admin("GET", analytics+"?from=yesterday", "").expect(400, "from must be")
		w.admin("GET", analytics+"?from=2031-03-05&to=2031-03-01", "").expect(400, "from is later")
		w.admin("GET", calls+"?limit=3", "").has("calls.#.outcome", `["unanswered","error","tool_error"]`, "next_offset", "3")
		w.admin("GET", calls+"?limit=3&offset=3", "").has("calls.1.@keys", `["at","tool","server","member","token_id","duration_ms","outcome"]`, "next_offset", "null")

		w.clock.Advance(w.settings.Retention.Calls)
		w.app.Prune(bounded(t))
		w.admin("GET", analytics+"?from=0", "").has("calls", "4")
		w.admin("GET", calls+"?from=0", "").has("calls.#", "4")
	})
}
