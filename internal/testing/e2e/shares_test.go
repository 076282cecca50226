package e2e

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
)

func TestOnePersonsTokensDoNotStopAnothersRotation(t *testing.T) {
	t.Parallel()
	w := start(t)
	_, hog := w.installation().join(w.user("hog"), "member")
	_, other := w.installation().join(w.user("bo"), "member")
	const tokens = "/workspaces/default/tokens"
	for range 49 {
		w.as(hog.bearer, "POST", tokens, "").expect(201)
	}
	w.as(hog.bearer, "POST", tokens, "").expect(429, "50")
	w.as(other.bearer, "POST", tokens, "").expect(201)
	w.as(w.agent().bearer, "POST", tokens, "").expect(201)
}

func TestOneAccountCannotTakeEveryWorker(t *testing.T) {
	t.Parallel()
	w, endpoint, arrived, finish := startWithTwoWorkers(t)
	hog := w.user("hog")
	first, second := hog.team("First"), hog.team("Second")
	function := first.function("f", `export default async () => (await fetch('`+endpoint+`')).statusText`, "")
	second.link(function, "")
	_, friend := second.join(w.user("friend"), "member")
	agent := first.agent()
	results := make(chan *response, 3)
	go func() { results <- agent.call("f__run") }()
	receive(t, arrived)
	go func() { results <- friend.call("f__run") }()
	go func() { results <- hog.do("POST", functions+"/f/run", "") }()

	other := w.user("ana").team("Other")
	other.function("f", "export default () => 'served'", "")
	equal(t, other.agent().call("f__run").said(), "served")
	equal(t, len(arrived), 0)
	close(finish)
	for range 3 {
		equal(t, receive(t, results).said(), "OK")
	}
}

func TestOneAccountCannotTakeEveryTriggeredRun(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t")
	up.on("tools/call", (*turn).hang)
	first := teamWith(t, up, func(c *config.Config) { c.Limits.TriggeredRuns = 2 })
	second := first.team("Second")
	second.link("@ana/up", "")
	second.link(first.skill("s", `"steps":[{"id":"a","tool":"up__t"}]`), "")
	first.webhook("s").deliver("a").expect(202)
	second.webhook("s").deliver("b").expect(503, "triggered_runs")
}

func TestAccountStoresOnlySoMuch(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database, func(c *config.Config) { c.Limits.StoragePerAccount = 100 * config.KiB })
		ana, helper := w.user("ana"), w.user("helper")
		tm := ana.team("Team")
		tm.join(helper, "admin")
		padding := strings.Repeat("x", 30_000)
		function := func(name string) string { return fmt.Sprintf(`{"name":%q,"code":"//%s"}`, name, padding) }
		for _, name := range []string{"a", "b", "c"} {
			ana.do("POST", functions, function(name)).expect(201)
		}

		const refusal = "more than 100 KiB (limits.storage_per_account)"
		secret := fmt.Sprintf(`{"key":"K","value":%q}`, padding)
		globs := strings.Repeat(`"`+padding[:100]+`",`, 300)
		ana.do("POST", functions, function("d")).expect(403, refusal)
		ana.do("PATCH", functions+"/a", `{"code":"//`+padding+padding+`"}`).expect(403, refusal)
		ana.do("POST", tm.path+"/secrets", secret).expect(403, refusal)
		ana.do("POST", tm.path+"/members", `{"email":"cy@example.com","deny":[`+globs+`"x"]}`).expect(403, refusal)
		helper.do("POST", tm.path+"/secrets", secret).expect(403, "The workspace's owner would store")
		helper.do("POST", functions, function("a")).expect(201)
		w.admin("POST", functions, `{"name":"big","code":"//`+strings.Repeat(padding, 5)+`"}`).expect(201)

		// Someone who has more than a lowered limit allows loses nothing, and can clear up.
		w.settings.Limits.StoragePerAccount = 10 * config.KiB
		w.restart()
		ana.do("PATCH", functions+"/a", `{"code":"export default () => 1"}`).expect(200)
		ana.do("DELETE", functions+"/b", "").expect(200)
		ana.do("GET", functions+"/c", "").expect(200, padding)
		w.as(tm.agent().bearer, "POST", "/workspaces/team/tokens", "").expect(201)
	})
}

func TestTokensThatComeAndGoFillOnlySoMuchEachDay(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database, sellingToCustomers, func(c *config.Config) { c.Limits.StoragePerAccount = 100 * config.KiB })
		w.clock.Set(time.Date(2031, time.July, 1, 23, 0, 0, 0, time.UTC))
		ana := w.user("ana")
		const tokens = defaultWorkspace + "/tokens"
		bulky := `{"name":"t","deny":[` + strings.Repeat(`"`+strings.Repeat("x", 100)+`",`, 300) + `"x"]}`
		for range 3 {
			ana.do("DELETE", tokens+"/"+ana.do("POST", tokens, bulky).expect(201).text("id"), "").expect(200)
		}
		equal(t, ana.do("POST", tokens, bulky).expect(429, "changes today").header.Get("Retry-After"), "3600")
		w.clock.Advance(time.Hour)
		for range 3 {
			ana.do("POST", tokens, bulky).expect(201)
		}
		w.clock.Advance(24 * time.Hour)
		ana.do("POST", tokens, bulky).expect(403, "Revoke tokens and keys")
	})
}

func TestLongLogsPushOutOnlyTheirOwnersOldRuns(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database, func(c *config.Config) { c.Limits.StoragePerAccount = 25 * config.KiB })
		const chatty = `export default () => { for (let i = 0; i < 10; i++) console.log('x'.repeat(1000)) }`
		teams := map[*team]int{w.user("ana").team("First"): 1, w.user("hog").team("Second"): 5}
		for tm, runs := range teams {
			tm.function("f", chatty, "")
			agent := tm.agent()
			for range runs {
				agent.call("f__run").expect(200)
				tm.do("POST", functions+"/f/run", "").expect(200)
			}
		}
		for tm, runs := range teams {
			kept := fmt.Sprint(min(runs, 2))
			tm.do("GET", functions+"/f/logs", "").has(`runs.#(source=="call")#|#`, kept, `runs.#(source=="trial")#|#`, kept)
		}
	})
}

func TestTokenThatChangesTooFastCanStillBeRevoked(t *testing.T) {
	t.Parallel()
	w := start(t, func(c *config.Config) { c.Limits.ChangesPerMinute = 3 })
	tm := w.user("ana").team("Team")
	token := tm.do("POST", tm.path+"/tokens", `{"name":"wild"}`).expect(201)
	for range 3 {
		w.as(token.text("token"), "POST", "/workspaces/team/tokens", "").expect(201)
	}
	w.as(token.text("token"), "POST", "/workspaces/team/tokens", "").expect(429, "limits.changes_per_minute")
	key := tm.do("POST", "/api/keys", "").expect(201)
	tm.do("POST", "/api/keys", "").expect(429, "limits.changes_per_minute")
	tm.do("DELETE", "/api/keys/"+key.text("id"), "").expect(200)
	tm.do("DELETE", tm.path+"/tokens/"+token.text("id"), "").expect(200)
	tm.do("DELETE", tm.path+"/tokens/"+token.text("id"), "").expect(429)
	w.clock.Advance(time.Minute)
	tm.do("POST", "/api/keys", "").expect(201)
}

func TestManyTokensGiveOneAccountNoMoreThanItsShareOfStreamsAndCalls(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t")
	finish := make(chan struct{})
	up.on("tools/call", func(x *turn) {
		x.until(finish)
		x.say("done")
	})
	w := start(t, sellingToCustomers, serving(up.as("up")), func(c *config.Config) {
		c.Limits.Streams = 8
		c.Limits.StreamsPerCaller = 1
		c.Limits.ConcurrentRequests = 8
		c.Limits.CallsPerCaller = 1
	})
	shop := w.user("hog").in("default")
	first, second, third := shop.agent(), shop.agent(), shop.agent()
	other := w.user("bo").in("default").agent()

	stream := first.listen()
	second.listen()
	third.do("GET", "").expect(429, "share of the open streams")
	other.listen()
	stream.hangUp()
	eventually(t, "a closed stream makes room", func() bool { return third.do("GET", "").status == 200 })

	results := make(chan *response, 2)
	for i, agent := range []*client{first, second} {
		go func() { results <- agent.call("up__t") }()
		eventually(t, "the call is running", func() bool { return len(up.received("tools/call")) == i+1 })
	}
	third.ping().expect(429, "share of the running requests")
	shop.do("GET", "/api/usage", "").expect(200)
	other.ping().expect(200)
	close(finish)
	for range 2 {
		equal(t, receive(t, results).said(), "done")
	}
	third.ping().expect(200)
}

func TestOneAccountCannotHoldAllMemoryForRequests(t *testing.T) {
	t.Parallel()
	w := start(t, sellingToCustomers, func(c *config.Config) {
		c.Limits.RequestBody = config.MiB
		c.Limits.RequestMemory = 4 * config.MiB
	})
	shop := w.user("hog").in("default")
	slow, next := shop.agent(), shop.agent()
	padding := `"pad":"` + strings.Repeat("x", 700_000) + `"`
	next.request("ping", padding).expect(200)

	// A body is charged as it is read. So if the next one came too soon, it would be the slow one that is refused.
	const uncharged = 64 << 10
	begun := `{"jsonrpc":"2.0","id":1,"method":"ping","params":{` + padding
	finish := slow.beginPost(begun)
	eventually(t, "the slow body is held", func() bool {
		held := fmt.Sprintf("tollgate_http_request_memory_bytes %d\n", len(begun)-uncharged)
		return strings.Contains(send(t, "GET", w.url+"/metrics", "", "X-API-Key", adminKey).body(), held)
	})
	next.request("ping", padding).expect(429, "share of the bytes for request bodies")
	w.user("bo").in("default").agent().request("ping", padding).expect(200)
	finish("}}")
	next.request("ping", padding).expect(200)
}

// beginPost sends the start of a body, once the server has admitted the request. finish sends the rest, and returns the answer.
func (c *client) beginPost(start string) (finish func(rest string) string) {
	body, sender := io.Pipe()
	c.t.Cleanup(func() { _ = sender.Close() })
	request := must(http.NewRequestWithContext(bounded(c.t), http.MethodPost, c.url, body))
	request.Header.Set("Authorization", "Bearer "+c.bearer)
	request.Header.Set("Expect", "100-continue")
	transport := &http.Transport{ExpectContinueTimeout: patience, DisableKeepAlives: true}
	answers := make(chan string, 1)
	go func() {
		reply, err := transport.RoundTrip(request)
		if err != nil {
			answers <- err.Error()
			return
		}
		defer reply.Body.Close()
		answer, _ := io.ReadAll(reply.Body)
		answers <- string(answer)
	}()
	must(io.WriteString(sender, start))
	return func(rest string) string {
		must(io.WriteString(sender, rest))
		must(0, sender.Close())
		return receive(c.t, answers)
	}
}

func TestOneAccountTakesOnlyHalfOfAServersSessions(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t", "slow")
	finish := make(chan struct{})
	up.on("tools/call", func(x *turn) {
		if x.message.Get("params.name").String() == "slow" {
			x.until(finish)
		}
		x.say("done")
	})
	w := start(t, sellingToCustomers, serving(up.as("up")), func(c *config.Config) { c.Limits.SessionsPerServer = 4 })
	shop := w.user("hog").in("default")
	results := make(chan *response, 2)
	for i := range 2 {
		agent := shop.agent()
		go func() { results <- agent.call("up__slow") }()
		eventually(t, "the call is running", func() bool { return len(up.received("tools/call")) == i+1 })
	}
	third := shop.agent()
	third.call("up__t").expect(200, "other clients of this account")
	equal(t, w.user("bo").in("default").agent().call("up__t").said(), "done")
	close(finish)
	for range 2 {
		equal(t, receive(t, results).said(), "done")
	}
	equal(t, third.call("up__t").said(), "done")
}
