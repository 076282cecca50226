package e2e

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/app"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
)

// passing sends so many requests at once, spread over the clients, and counts those that get 200.
func passing(requests int, do func(*client) *response, clients ...*client) int {
	var passed atomic.Int32
	concurrently(clients[0].t, requests, func(i int) {
		if reply := do(clients[i%len(clients)]); reply.status == 200 {
			passed.Add(1)
		} else if reply.status != 429 {
			reply.t.Errorf("got %d, want 200 or 429: %s", reply.status, reply.body())
		}
	})
	return int(passed.Load())
}

func TestRateLimitIsOneLimitOverReplicas(t *testing.T) {
	t.Parallel()
	w := start(t, onPostgres(t), func(c *config.Config) { c.Limits.RequestsPerMinute = 120 })
	other := w.replica()
	agent := w.agent()
	for range 2 {
		if passed := passing(240, (*client).ping, agent, agent.on(other)); passed < 108 || passed > 120 {
			t.Fatalf("%d of 240 passed, want 108 to 120", passed)
		}
		w.clock.Advance(59 * time.Second)
		atMost(t, passing(20, (*client).ping, agent, agent.on(other)), 12)
		w.clock.Advance(65 * time.Second)
	}

	// One request leaves most of a share unspent on the other replica, which gives it back.
	lopsided := w.agent()
	lopsided.on(other).ping().expect(200)
	passed := 1 + passing(200, (*client).ping, lopsided)
	atLeast(t, passed, 108)
	w.clock.Advance(5 * time.Second)
	other.app.SettleRate(bounded(t))
	eventually(t, "the whole limit is spent", func() bool {
		passed += passing(10, (*client).ping, lopsided)
		w.clock.Advance(time.Millisecond)
		return passed == 120
	})
	lopsided.on(other).ping().fails(429, -32000, "Rate limit")
}

func TestQuotaIsSharedByReplicas(t *testing.T) {
	t.Parallel()
	w := start(t, onPostgres(t), serving(newMock(t, "t").as("up")))
	w.admin("POST", licenses, `{"email":"ana@example.com","monthly_calls":10}`).expect(201)
	other := w.replica()
	ana := w.client("/mcp", w.jwt("ana@example.com", "/mcp"))
	call := func(c *client) *response { return c.call("up__t") }
	equal(t, passing(7, call, ana), 7)
	eventually(t, "the other replica knows", func() bool {
		return other.admin("GET", "/api/usage?email=ana@example.com", "").get("calls").Int() == 7
	})
	equal(t, passing(7, call, ana.on(other)), 3)
}

func TestChangeToAWorkspaceHoldsOnTheOtherReplicaAtOnce(t *testing.T) {
	t.Parallel()
	w := start(t, onPostgres(t), allowLoopback)
	other := w.replica()
	ana := w.user("ana")
	bo := w.user("bo")
	tm := ana.team("Team")
	_, member := tm.join(bo, "member")
	member = member.on(other)
	equal(t, member.tools(), "")
	tm.link(ana.publish("up", newMock(t, "t"), ""), "")
	for range 5 {
		equal(t, member.tools(), "up__t")
		tm.do("PATCH", tm.path+"/servers/up", `{"enabled":false}`).expect(200)
		equal(t, member.tools(), "")
		tm.do("PATCH", tm.path+"/servers/up", `{"enabled":true}`).expect(200)
	}
	stream := member.listen()
	tm.do("DELETE", tm.path+"/members/"+bo.email, "").expect(200)
	member.ping().expect(401)
	stream.body()
}

func TestAnswerReachesTheReplicaThatAsked(t *testing.T) {
	t.Parallel()
	w := start(t, onPostgres(t), serving(asking(t).as("up")))
	other := w.replica()
	ana := w.agent().speaking("2025-11-25", answersAll)
	call := ana.call("up__ask")
	id := call.next().Get("id").Raw
	long := fmt.Sprintf(`{"action":"accept","content":{"name":%q}}`, strings.Repeat("Ana", 100_000))
	w.agent().on(other).post(`{"jsonrpc":"2.0","id":` + id + `,"result":{"action":"decline"}}`).expect(202)
	ana.on(other).post(`{"jsonrpc":"2.0","id":` + id + `,"result":` + long + `}`).expect(202)
	equal(t, call.said(), long)
}

func TestHeldCallResumesThroughAnyReplicaEvenWhileItsOwnIsStopping(t *testing.T) {
	t.Parallel()
	up := asking(t)
	w := start(t, onPostgres(t), serving(up.as("up")), func(c *config.Config) { c.ShutdownTimeout = patience })
	other := w.replica()
	ana := w.agent().speaking(modern, answersAll)
	first := ana.call("up__ask")
	round := []string{fmt.Sprintf(`"inputResponses":{%s:%s}`, first.get("result.inputRequests.@keys.0").Raw, accepted), `"requestState":` + first.get("result.requestState").Raw}
	w.agent().speaking(modern, answersAll).on(other).call("up__ask", round...).fails(200, -32602, "requestState")
	go w.stop()
	eventually(t, "the replica is stopping", func() bool { return strings.Contains(w.log.String(), "stopping") })
	equal(t, ana.on(other).call("up__ask", round...).said(), accepted)
	w.stop()
	ana.on(other).call("up__ask", round...).fails(200, -32602, "requestState")
	equal(t, len(up.received("tools/call")), 1)
	other.admin("GET", workspaces+"/default/analytics", "").has("calls", "1", "errors", "0")
}

func TestCancellationAndTheEndOfASessionReachTheOtherReplica(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t").on("tools/call", workingForever)
	w := start(t, onPostgres(t), serving(up.as("up")))
	other := w.replica()
	ana := w.agent().speaking("2025-11-25", "{}")
	call := ana.call("up__t", withProgress)
	stream := ana.listen()
	call.next()
	ana.on(other).post(`{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":1}}`).expect(202)
	equal(t, call.body(), "")
	ana.on(other).do("DELETE", "").expect(204)
	equal(t, stream.body(), "")
	ana.ping().expect(404)
}

func TestPostOfTheOlderTransportReachesItsStream(t *testing.T) {
	t.Parallel()
	w := start(t, onPostgres(t), serving(newMock(t, "t").as("up")), func(c *config.Config) { c.Limits.RequestsPerMinute = 5 })
	other := w.replica()
	ana := w.person("ana@example.com")
	stream := ana.at(w.url + "/mcp/sse").listen()
	endpoint := other.url + stream.line("data: ")
	w.agent().at(endpoint).ping().expect(404)
	ana.at(endpoint).post("{").fails(400, -32700, "Parse error")
	for range 2 {
		ana.at(endpoint).call("up__t").expect(202)
		has(t, stream.next(), "result.structuredContent.name", `"t"`)
	}
	w.stop()
	ana.at(endpoint).ping().fails(404, -32000, "Session not found")
	ana.at(endpoint).ping().expect(429)
}

// watchable is a server whose one resource is updated whenever a client holds its stream.
func watchable(t *testing.T) *mock {
	return newMock(t).on("*", func(x *turn) {
		switch x.method() {
		case "initialize":
			x.Header().Set("Mcp-Session-Id", "s")
			x.result(`{"protocolVersion":"2025-06-18","capabilities":{"resources":{"subscribe":true}}}`)
		case "GET":
			for x.request.Context().Err() == nil {
				x.notify("notifications/resources/updated", `{"uri":"note://a"}`)
				time.Sleep(20 * time.Millisecond)
			}
		case "tools/list":
			x.result(`{"tools":[]}`)
		default:
			x.result(`{}`)
		}
	})
}

func TestSubscriptionFindsItsStreamOnAnotherReplica(t *testing.T) {
	t.Parallel()
	up := watchable(t)
	w := start(t, onPostgres(t), serving(up.as("up")))
	other := w.replica()
	ana := w.agent().speaking("2025-06-18", "{}")
	stream := ana.on(other).listen()
	ana.request("resources/subscribe", `"uri":"note://up/a"`).has("result", "{}")
	has(t, stream.next(), "params.uri", `"note://up/a"`)
	ana.on(other).request("resources/unsubscribe", `"uri":"note://up/a"`).has("result", "{}")
	eventually(t, "the server is told", func() bool { return len(up.received("resources/unsubscribe")) == 1 })
}

func TestReplicaWithAnotherMasterKeyIsRefused(t *testing.T) {
	t.Parallel()
	w := start(t, onPostgres(t))
	settings := w.settings
	settings.MasterKey = keyring.NewMasterKey()
	_, err := app.New(bounded(t), app.Options{Settings: settings, Log: quiet})
	errorSays(t, err, "set master_key as on the other replicas")
}
