package upstream

import (
	"context"
	"fmt"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func TestCutStreamOfNoticesIsOpenedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &fakeServer{}
		up := reach(t, server)
		up.call(ana, "session")
		server.push(t, hangUp)
		pass(time.Second)
		server.push(t, notice(wire.NoticeToolsChanged, "{}"))
		equal(t, "changes", up.changes.String(), "ana: "+wire.NoticeToolsChanged)
		equal(t, "streams", server.seen.only(http.MethodGet), "GET in s1, GET in s1")
	})
}

func TestStreamThatIsNotOfferedIsAskedForOnceAndCostsNoSession(t *testing.T) {
	for _, status := range []int{http.StatusMethodNotAllowed, http.StatusNotFound} {
		inBubble(t, fmt.Sprint(status), func(t *testing.T) {
			server := handling(http.MethodGet, func(x *exchange) { x.WriteHeader(status) })
			up := reach(t, server)
			up.call(ana, "session")
			pass(time.Minute)
			equal(t, "the session", up.call(ana, "session"), "s1")
			equal(t, "attempts", server.seen.count(http.MethodGet), 1)
		})
	}
}

func TestSessionIsDroppedWhenItsStreamShowsThatItIsLost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &fakeServer{}
		up := reach(t, server)
		up.call(ana, "session")
		server.restart()
		server.push(t, hangUp)
		pass(time.Second)
		up.call(ana, "session")
		equal(t, "calls", server.seen.only(wire.MethodCallTool), "tools/call in s1, tools/call in s2")
	})
}

func TestModernServerIsAskedAgainAndAgainForTheListsThatMayChange(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := handling(wire.MethodListen, func(x *exchange) {
			equal(t, "the filter", string(x.message.Params.Get("notifications")), `{"toolsListChanged":true}`)
			x.event(notice(wire.NoticeToolsChanged, "{}"))
			time.Sleep(time.Second)
		})
		server.revision = wire.Latest
		server.capabilities = `{"tools":{"listChanged":true},"prompts":{}}`
		up := reach(t, server)
		up.agreedRevision()
		pass(2 * time.Second)
		equal(t, "changes, on a first stream and a second", up.changes.count(": "+wire.NoticeToolsChanged), 2)
		up.Close(t.Context())
		pass(time.Second)
	})
}

// watching is a running Watch.
type watching struct {
	// got holds "started", and then the params of each notice.
	got   journal
	stop  context.CancelFunc
	ended chan error
}

func (s *subject) watch() *watching {
	ctx, stop := context.WithCancel(s.t.Context())
	w := &watching{stop: stop, ended: make(chan error, 1)}
	started := func() { w.got.add("started") }
	updated := func(notice wire.Message) { w.got.add(string(notice.Params.Raw())) }
	go func() { w.ended <- s.Watch(ctx, ana, "doc:a", started, updated) }()
	synctest.Wait()
	return w
}

func TestLegacySubscriptionIsMadeByTheFirstWatcherAndEndedByTheLast(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &fakeServer{}
		up := reach(t, server)
		first := up.watch()
		second := up.watch()
		first.stop()
		equal(t, "how the first watch ended", <-first.ended, context.Canceled)
		server.push(t, notice(wire.NoticeResourceUpdated, `{"uri":"doc:a"}`))
		server.push(t, notice(wire.NoticeResourceUpdated, `{"uri":"doc:b"}`))
		equal(t, "what the watcher that left got", first.got.String(), "started")
		equal(t, "what the other got", second.got.String(), `started, {"uri":"doc:a"}`)
		equal(t, "requests while one watches", server.seen.only("resources/"), "resources/subscribe in s1")

		second.stop()
		equal(t, "how the second watch ended", <-second.ended, context.Canceled)
		equal(t, "unsubscriptions", server.seen.count(wire.MethodUnsubscribe), 1)
	})
}

func TestModernSubscriptionPassesNoticesOnWithoutItsID(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := handling(wire.MethodListen, func(x *exchange) {
			meta := fmt.Sprintf(`"_meta":{%q:%s}`, wire.MetaSubscriptionID, x.message.ID)
			x.event(notice(wire.NoticeAcknowledged, "{"+meta+"}"))
			x.event(notice(wire.NoticeResourceUpdated, `{"uri":"doc:a",`+meta+"}"))
			x.event(x.response("{}"))
		})
		server.revision = wire.Latest
		w := reach(t, server).watch()
		failsWith(t, <-w.ended, "ended the subscription")
		equal(t, "what the watcher got", w.got.String(), `started, {"uri":"doc:a"}`)
	})
}

func TestSubscriptionThatIsNotConfirmedNeverStarts(t *testing.T) {
	for want, handle := range map[string]func(*exchange){
		"No such thing (code -32002)": func(x *exchange) { x.refuse(http.StatusOK, -32002, "No such thing") },
		`The server "up" did not confirm the subscription in time (list_timeout)`: (*exchange).hang,
	} {
		inBubble(t, want, func(t *testing.T) {
			w := reach(t, handling(wire.MethodSubscribe, handle)).watch()
			equal(t, "the error", fmt.Sprint(<-w.ended), want)
			equal(t, "what the watcher got", w.got.String(), "")
		})
	}
}

func TestSubscriptionDoesNotHoldUpClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		up := reach(t, &fakeServer{})
		w := up.watch()
		up.Close(t.Context())
		failsWith(t, <-w.ended, "does not keep its session")
	})
}
