package upstream

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func TestEachClientHasItsOwnSessionUnlessTheServerIsShared(t *testing.T) {
	anaWithRoots := Client{Key: "ana", Capabilities: `{"roots":{}}`}
	for _, tt := range []struct {
		name   string
		tweaks []tweak
		want   string
	}{
		{"not shared", nil, "[s1 s2 s1 s3]"},
		{"shared", []tweak{shared}, "[s1 s1 s1 s1]"},
	} {
		inBubble(t, tt.name, func(t *testing.T) {
			up := reach(t, &fakeServer{}, tt.tweaks...)
			var sessions []string
			for _, client := range []Client{ana, bo, ana, anaWithRoots} {
				sessions = append(sessions, up.call(client, "session"))
			}
			equal(t, "the sessions of ana, bo, ana, and ana with other capabilities", fmt.Sprint(sessions), tt.want)
		})
	}
}

func TestCallsThatArriveTogetherShareOneHandshake(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &fakeServer{}
		up := reach(t, server)
		var calls sync.WaitGroup
		for range 20 {
			calls.Go(func() { equal(t, "the call's error", up.errorOf(ana, "session"), nil) })
		}
		calls.Wait()
		equal(t, "handshakes", server.seen.count(wire.MethodInitialize), 1)
	})
}

func TestHandshakeOutlivesTheCallThatStartedIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &fakeServer{}
		server.on = map[string]func(*exchange){wire.MethodInitialize: func(x *exchange) {
			time.Sleep(time.Second)
			server.serve(wire.MethodInitialize, x)
		}}
		up := reach(t, server)
		leave := up.background(toolCall(ana, "session"))
		equal(t, "the first call's error", leave(), errLeft)
		equal(t, "the second call's session", up.call(ana, "session"), "s1")
		equal(t, "handshakes", server.seen.count(wire.MethodInitialize), 1)
	})
}

func TestCallersStopSharingWhenAServerBeginsToKeepSessions(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var current atomic.Pointer[fakeServer]
		current.Store(&fakeServer{sessionless: true})
		up := reach(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { current.Load().ServeHTTP(w, r) }))
		up.call(ana, "session")
		equal(t, "who owns bo's session at a stateless server", up.Owner(bo), Self)

		pass(up.Limits.SessionIdle)
		up.Sweep()
		current.Store(&fakeServer{})
		// The first session is Tollgate's own, which finds the change out.
		equal(t, "ana's session", up.call(ana, "session"), "s2")
		equal(t, "bo's session", up.call(bo, "session"), "s3")
	})
}

func TestSessionThatMakesRoomIsTheNearestIdleOne(t *testing.T) {
	ofAccount := func(key string) Client { return Client{Key: key, Account: "acme"} }
	for _, tt := range []struct {
		name  string
		limit int
		// clients call a second apart, and get the sessions s1, s2 and so on.
		clients []Client
		want    string
	}{
		{"there is room", 3, []Client{ana, bo, cy}, ""},
		{"the longest idle", 2, []Client{ana, bo, ana, cy}, "DELETE in s2"},
		{"the caller's own before an older one", 4, []Client{bo, cy, {Key: "di"}, ana, declaring(1)}, "DELETE in s4"},
		{"the account's before an older one", 4, []Client{ana, bo, cy, ofAccount("x"), ofAccount("y")}, "DELETE in s4"},
		{"an account has half", 4, []Client{ana, ofAccount("x"), ofAccount("y"), ofAccount("z")}, "DELETE in s2"},
		{
			"a caller has eight", 100,
			[]Client{
				bo, declaring(1), declaring(2), declaring(3), declaring(4),
				declaring(5), declaring(6), declaring(7), declaring(8), declaring(9),
			}, "DELETE in s2",
		},
	} {
		inBubble(t, tt.name, func(t *testing.T) {
			server := &fakeServer{}
			up := reach(t, server, atMostSessions(tt.limit))
			for _, client := range tt.clients {
				up.call(client, "session")
				pass(time.Second)
			}
			equal(t, "ended sessions", server.seen.only(http.MethodDelete), tt.want)
		})
	}
}

// declaring returns one of ana's clients, which differ in their capabilities.
func declaring(n int) Client {
	return Client{Key: "ana", Capabilities: wire.Capabilities(fmt.Sprintf(`{"experimental":{"n":%d}}`, n))}
}

func TestBusySessionIsNeverPushedOut(t *testing.T) {
	for _, tt := range []struct {
		name     string
		busy     Client
		newcomer Client
		want     string
	}{
		{"the pool is full", ana, cy, "is busy with 2 other callers (limits.sessions_per_server)"},
		{"the caller has half", ana, declaring(1), "is busy with 1 other clients of this caller"},
		{
			"the account has half", Client{Key: "x", Account: "acme"}, Client{Key: "y", Account: "acme"},
			"is busy with 1 other clients of this account",
		},
	} {
		inBubble(t, tt.name, func(t *testing.T) {
			up := reach(t, &fakeServer{}, atMostSessions(2))
			leave := up.background(toolCall(tt.busy, "hang"))
			up.background(toolCall(bo, "hang"))
			failsWith(t, up.errorOf(tt.newcomer, "session"), tt.want)
			equal(t, "how the busy call ended", leave(), errLeft)
			equal(t, "the newcomer's session, once one is idle", up.call(tt.newcomer, "session"), "s3")
		})
	}
}

func TestSweepEndsOnlySessionsThatHaveBeenIdleTooLong(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &fakeServer{}
		up := reach(t, server)
		up.call(ana, "session")
		pass(up.Limits.SessionIdle - time.Second)
		up.call(bo, "session")
		up.background(toolCall(cy, "hang"))
		pass(time.Second)
		up.Sweep()
		synctest.Wait()
		equal(t, "ended sessions", server.seen.only(http.MethodDelete), "DELETE in s1")
	})
}

func TestCloseLetsRunningCallsFinishAndTakesNoMore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := handling(wire.MethodCallTool, func(x *exchange) {
			time.Sleep(10 * time.Second)
			x.respond("{}")
		})
		up := reach(t, server)
		leave := up.background(toolCall(ana, "slow"))
		began := time.Now()
		up.Close(t.Context())
		equal(t, "how long Close waited", time.Since(began), 10*time.Second)
		equal(t, "the running call's error", leave(), nil)
		equal(t, "ended sessions", server.seen.only(http.MethodDelete), "DELETE in s1")
		failsWith(t, up.errorOf(ana, "slow"), "was changed or removed")
	})
}

func TestCloseStopsWaitingWhenItsContextEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &fakeServer{}
		up := reach(t, server)
		up.background(toolCall(ana, "hang"))
		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
		defer cancel()
		began := time.Now()
		up.Close(ctx)
		equal(t, "how long Close waited", time.Since(began), 3*time.Second)
		equal(t, "ended sessions", server.seen.only(http.MethodDelete), "DELETE in s1")
	})
}

func TestCrowdPastTheLimitTakesTurnsAndTheLogSaysSoOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		server := &fakeServer{}
		up := reach(t, server, atMostSessions(10), func(_ *config.Server, options *Options) {
			options.Log = slog.New(slog.NewTextHandler(&log, nil))
		})
		for range 2 {
			for person := range 50 {
				up.call(Client{Key: fmt.Sprint(person), Account: fmt.Sprint("account", person)}, "session")
				pass(time.Second)
			}
		}
		equal(t, "sessions", len(up.pool.sessions), 10)
		equal(t, "people with a session", len(up.pool.byUser), 10)
		equal(t, "warnings", strings.Count(log.String(), "limits.sessions_per_server"), 1)
	})
}
