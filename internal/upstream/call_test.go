package upstream

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func TestCallThatMayHaveRunIsNeverSentAgain(t *testing.T) {
	oversized := `{"said":"` + strings.Repeat("a", 2000) + `"}`
	for _, tt := range []struct {
		name   string
		handle func(*exchange)
		want   string
	}{
		{"cut connection", func(*exchange) { panic(http.ErrAbortHandler) }, "broke the connection"},
		{"503", func(x *exchange) { x.WriteHeader(http.StatusServiceUnavailable) }, "answered HTTP 503"},
		{"404 in a live session", func(x *exchange) { x.WriteHeader(http.StatusNotFound) }, "answered HTTP 404"},
		{
			"the tool's own error about a session",
			func(x *exchange) { x.refuse(http.StatusBadRequest, 1, "Your shop session is over") },
			"Your shop session is over (code 1)",
		},
		{
			"an error under 401",
			func(x *exchange) { x.refuse(http.StatusUnauthorized, 1, "Sign in") },
			"refused the credentials that Tollgate has",
		},
		{"empty reply", func(x *exchange) { x.WriteHeader(http.StatusAccepted) }, "without a response"},
		{"empty stream", func(x *exchange) { x.stream(wire.KeepAlive) }, "without a response"},
		{
			"response to another request",
			func(x *exchange) { x.reply(http.StatusOK, `{"jsonrpc":"2.0","id":"other","result":{}}`) },
			"without a response",
		},
		{"rubbish", func(x *exchange) { x.reply(http.StatusOK, "<html>") }, "sent something that is not MCP"},
		{"oversized reply", func(x *exchange) { x.respond(oversized) }, "more than 1 KiB (limits.upstream_message)"},
		{"oversized event", func(x *exchange) { x.event(x.response(oversized)) }, "more than 1 KiB"},
		{"silence", (*exchange).hang, "showed no progress for 2m0s (call_timeout)"},
	} {
		inBubble(t, tt.name, func(t *testing.T) {
			server := handling(wire.MethodCallTool, tt.handle)
			up := reach(t, server, func(_ *config.Server, options *Options) { options.Limits.UpstreamMessage = config.KiB })
			if err := up.errorOf(ana, "pay"); !strings.Contains(fmt.Sprint(err), tt.want) {
				t.Errorf("got the error %v, want one that says %q", err, tt.want)
			}
			pass(time.Minute)
			equal(t, "calls that reached the server", server.seen.count(wire.MethodCallTool), 1)
		})
	}
}

func TestCallThatALostSessionTurnedAwayGoesAgainInANewOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &fakeServer{}
		up := reach(t, server)
		up.call(ana, "session")
		server.restart()
		equal(t, "the session after the restart", up.call(ana, "session"), "s2")
		equal(t, "what the server saw", server.seen.only(wire.MethodCallTool, wire.MethodPing),
			"tools/call in s1, tools/call in s1, ping in s1, tools/call in s2")
	})
}

func TestServerThatLosesEverySessionGetsACallOnlyTwice(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &fakeServer{}
		server.on = map[string]func(*exchange){wire.NoticeInitialized: func(*exchange) { server.restart() }}
		failsWith(t, reach(t, server).errorOf(ana, "session"), "does not keep its session")
		equal(t, "calls", server.seen.only(wire.MethodCallTool), "tools/call in s1, tools/call in s2")
	})
}

func TestCutReplyIsResumedWhereTheRevisionAllowsIt(t *testing.T) {
	newServer := func(revision wire.Revision) *fakeServer {
		server := &fakeServer{revision: revision, sessionless: true}
		response := make(chan string, 1)
		server.on = map[string]func(*exchange){
			wire.MethodCallTool: func(x *exchange) {
				response <- x.response(`{"said":"resumed after %s"}`)
				x.stream("id: 7\nretry: 3000\ndata:\n\n")
			},
			http.MethodGet: func(x *exchange) { x.event(fmt.Sprintf(<-response, x.request.Header.Get("Last-Event-Id"))) },
		}
		return server
	}
	inBubble(t, "legacy", func(t *testing.T) {
		server := newServer(wire.LatestLegacy)
		began := time.Now()
		equal(t, "the result", reach(t, server).call(ana, "slow"), "resumed after 7")
		equal(t, "the pause", time.Since(began), 3*time.Second)
		equal(t, "requests", server.seen.only(wire.MethodCallTool, http.MethodGet), "tools/call, GET")
	})
	inBubble(t, "modern", func(t *testing.T) {
		server := newServer(wire.Latest)
		failsWith(t, reach(t, server).errorOf(ana, "slow"), "without a response")
		equal(t, "requests", server.seen.only(wire.MethodCallTool, http.MethodGet), "tools/call")
	})
}

func TestRedirectIsFollowedOnlyWithinTheOrigin(t *testing.T) {
	for _, tt := range []struct{ location, want string }{
		{"/moved", "<nil>"},
		{"/mcp", `The server "up" redirects in a circle`},
		{"http://other.test/moved", `The server "up" points to another origin`},
		{"https://up.test/moved", `The server "up" points to another origin`},
	} {
		inBubble(t, tt.location, func(t *testing.T) {
			up := reach(t, handling(wire.MethodCallTool, func(x *exchange) {
				if x.request.URL.Path == "/moved" {
					x.respond("{}")
					return
				}
				http.Redirect(x, x.request, tt.location, http.StatusTemporaryRedirect)
			}))
			if err := up.errorOf(ana, "pay"); !strings.HasPrefix(fmt.Sprint(err), tt.want) {
				t.Errorf("got the error %v, want %s", err, tt.want)
			}
		})
	}
}

func TestProgressKeepsACallAliveAndCarriesTheClientsOwnToken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		up := reach(t, handling(wire.MethodCallTool, func(x *exchange) {
			token := x.message.Params.Meta().Get("progressToken")
			equal(t, "the token that the server got", string(token), string(x.message.ID))
			for range 2 {
				time.Sleep(100 * time.Second)
				x.event(notice(wire.NoticeProgress, fmt.Sprintf(`{"progressToken":%s}`, token)))
			}
			x.hang()
		}))
		peer := &fakePeer{}
		began := time.Now()
		_, err := up.Do(t.Context(), withPeer(toolCall(ana, "slow", `"_meta":{"progressToken":"mine"}`), peer))
		failsWith(t, err, "call_timeout")
		equal(t, "when it timed out", time.Since(began), 200*time.Second+up.Limits.CallTimeout)
		equal(t, "notices", peer.got.String(), `{"progressToken":"mine"}, {"progressToken":"mine"}`)
	})
}

func TestServerIsToldOfAnAbandonedCallUnlessClosingTheReplySaysIt(t *testing.T) {
	for revision, want := range map[wire.Revision]int{wire.LatestLegacy: 1, wire.Latest: 0} {
		inBubble(t, string(revision), func(t *testing.T) {
			ids := make(chan string, 1)
			server := &fakeServer{revision: revision, on: map[string]func(*exchange){
				wire.MethodCallTool: func(x *exchange) {
					ids <- string(x.message.ID)
					x.hang()
				},
				wire.NoticeCancelled: func(x *exchange) {
					equal(t, "the cancelled id", string(x.message.Params.Get("requestId")), <-ids)
				},
			}}
			up := reach(t, server)
			leave := up.background(toolCall(ana, "slow"))
			equal(t, "the call's error", leave(), errLeft)
			equal(t, "cancellations", server.seen.count(wire.NoticeCancelled), want)
			equal(t, "the server's last failure", up.LastFailure(), nil)
		})
	}
}

func TestParamsAreWrittenForTheServersRevision(t *testing.T) {
	modernFields := `"io.modelcontextprotocol/protocolVersion":"2026-07-28",` +
		`"io.modelcontextprotocol/clientCapabilities":{"roots":{}},` +
		`"io.modelcontextprotocol/clientInfo":` + string(identity())
	for revision, want := range map[wire.Revision]string{
		wire.LatestLegacy: `{"name":"echo","arguments":{"n":9007199254740993},"_meta":{"a":1}}`,
		wire.Latest: `{"name":"echo","arguments":{"n":9007199254740993},"requestState":"x",` +
			`"_meta":{"a":1,` + modernFields + `}}`,
	} {
		inBubble(t, string(revision), func(t *testing.T) {
			server := handling(wire.MethodCallTool, func(x *exchange) { x.respond(string(x.message.Params.Raw())) })
			server.revision = revision
			client := Client{Key: "ana", Capabilities: `{"roots":{}}`}
			call := toolCall(client, "echo", `"arguments":{"n":9007199254740993}`, `"requestState":"x"`, `"_meta":{"a":1}`)
			response, err := reach(t, server).Do(t.Context(), call)
			equal(t, "the error", err, nil)
			equal(t, "the params", string(response.Result.Raw()), want)
		})
	}
}

func TestLogLevelOfASessionOnlyGoesDown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var levels journal
		server := handling(wire.MethodSetLevel, func(x *exchange) {
			levels.add(x.message.Params.Get("level").Text())
			x.respond("{}")
		})
		server.capabilities = `{"logging":{}}`
		up := reach(t, server)
		for _, level := range []string{"", "warning", "error", "warning", "debug", "info"} {
			call := toolCall(ana, "session")
			call.LogLevel = wire.ParseLogLevel(level)
			_, err := up.Do(t.Context(), call)
			equal(t, "the call's error", err, nil)
		}
		equal(t, "the levels that were set", levels.String(), "warning, debug")
	})
}

// sleeper is a hosted tool that reports progress once, and never finishes.
type sleeper struct{}

func (sleeper) Definition() wire.Raw { return wire.Raw(`{"name":"sleep"}`) }

func (sleeper) Run(ctx context.Context, _ wire.Raw, progress func(int, int, string)) (wire.Object, error) {
	progress(1, 2, "dozing")
	<-ctx.Done()
	return nil, errors.New("woken")
}

func TestHostedToolIsListedTimedAndHeardLikeAnyOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		up := newSubject(t, func(_ *config.Server, options *Options) { options.Hosted = sleeper{} })
		list, err := up.Do(t.Context(), Call{Client: Self, Method: wire.MethodListTools})
		equal(t, "the list's error", err, nil)
		equal(t, "the list", string(list.Result.Raw()), `{"tools":[{"name":"sleep"}]}`)
		equal(t, "who owns ana's session", up.Owner(ana), Self)

		peer := &fakePeer{}
		_, err = up.Do(t.Context(), withPeer(toolCall(ana, "sleep", `"_meta":{"progressToken":5}`), peer))
		failsWith(t, err, "call_timeout")
		equal(t, "notices", peer.got.String(), `{"progress":1,"total":2,"message":"dozing","progressToken":5}`)
	})
}
