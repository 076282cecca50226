package upstream

import (
	"fmt"
	"net/http"
	"testing"
	"testing/synctest"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func (f *fakeServer) handshakes() string {
	return f.seen.only(wire.MethodDiscover, wire.MethodInitialize)
}

func (s *subject) agreedRevision() wire.Revision {
	s.t.Helper()
	info, err := s.Connect(s.t.Context(), Self)
	if err != nil {
		s.t.Fatalf("got the error %v, want a connection", err)
	}
	return info.Revision
}

func TestEveryRevisionIsReachedAndNamedInEachRequest(t *testing.T) {
	for _, revision := range wire.Revisions {
		inBubble(t, string(revision), func(t *testing.T) {
			server := handling(wire.MethodCallTool, func(x *exchange) {
				x.respond(fmt.Sprintf(`{"said":%q}`, x.request.Header.Get(wire.HeaderVersion)))
			})
			server.revision = revision
			up := reach(t, server)
			equal(t, "the call's revision header", up.call(ana, "header"), string(revision))
			equal(t, "the revision in Info", up.Info().Revision, revision)
		})
	}
}

func TestLegacyServerIsFoundHoweverItRefusesTheProbe(t *testing.T) {
	for name, refuse := range map[string]func(*exchange){
		"unknown method":     func(x *exchange) { x.refuse(http.StatusOK, wire.CodeMethodNotFound, "No") },
		"an error under 400": func(x *exchange) { x.refuse(http.StatusBadRequest, wire.CodeRefused, "No session") },
		"a bare 500":         func(x *exchange) { x.WriteHeader(http.StatusInternalServerError) },
		"an empty result":    func(x *exchange) { x.respond("{}") },
		"rubbish":            func(x *exchange) { x.reply(http.StatusOK, "<html>") },
		"a cut connection":   func(*exchange) { panic(http.ErrAbortHandler) },
		"silence":            (*exchange).hang,
	} {
		inBubble(t, name, func(t *testing.T) {
			up := reach(t, handling(wire.MethodDiscover, refuse))
			equal(t, "the revision", up.agreedRevision(), wire.LatestLegacy)
		})
	}
}

func TestServerThatRefusesBothHandshakesIsReportedByItsFirstRefusal(t *testing.T) {
	for want, refuse := range map[string]func(*exchange){
		"refused the credentials that Tollgate has for it, with HTTP 401": func(x *exchange) {
			x.WriteHeader(http.StatusUnauthorized)
		},
		"refused server/discover: Wrong header": func(x *exchange) {
			x.refuse(http.StatusBadRequest, wire.CodeHeaderMismatch, "Wrong header")
		},
	} {
		inBubble(t, want, func(t *testing.T) {
			server := handling(wire.MethodDiscover, refuse)
			server.on[wire.MethodInitialize] = func(x *exchange) { x.refuse(http.StatusOK, wire.CodeMethodNotFound, "No") }
			failsWith(t, reach(t, server).errorOf(ana, "session"), want)
			equal(t, "what the server saw", server.seen.String(), "server/discover, initialize")
		})
	}
}

func TestModernServerThatMissedTheProbeIsAskedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &fakeServer{revision: wire.Latest}
		server.on = map[string]func(*exchange){
			wire.MethodDiscover: func(x *exchange) {
				if server.seen.count(wire.MethodDiscover) == 1 {
					x.hang()
					return
				}
				server.serve(wire.MethodDiscover, x)
			},
			wire.MethodInitialize: func(x *exchange) { x.refuse(http.StatusOK, wire.CodeMethodNotFound, "No") },
		}
		equal(t, "the revision", reach(t, server).agreedRevision(), wire.Latest)
		equal(t, "handshakes", server.handshakes(), "server/discover, initialize, server/discover")
	})
}

func TestServerThatListsItsRevisionsIsAskedForTheNewest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var asked journal
		server := &fakeServer{revision: wire.Rev20250326}
		server.on = map[string]func(*exchange){wire.MethodInitialize: func(x *exchange) {
			wanted := x.message.Params.Get("protocolVersion").Text()
			asked.add(wanted)
			if wanted == string(server.revision) {
				server.serve(wire.MethodInitialize, x)
				return
			}
			const refusal = `{"code":-32602,"message":"No","data":{"supported":["2024-11-05","2025-03-26","2099-01-01"]}}`
			x.reply(http.StatusOK, fmt.Sprintf(`{"jsonrpc":"2.0","id":%s,"error":%s}`, x.message.ID, refusal))
		}}
		equal(t, "the revision", reach(t, server).agreedRevision(), wire.Rev20250326)
		equal(t, "revisions asked for", asked.String(), "2025-11-25, 2025-03-26")
	})
}

func TestRevisionThatIsUnknownOrNotThePinnedOneIsRefused(t *testing.T) {
	for _, tt := range []struct {
		name            string
		pinned, speaks  wire.Revision
		want, handshake string
	}{
		{"unknown", "", "2023-01-01", `answered with MCP revision "2023-01-01"`, "server/discover, initialize"},
		{"another", wire.Rev20250618, wire.Rev20250326, `"2025-03-26" when asked for 2025-06-18`, "initialize"},
		{"legacy for modern", wire.Latest, wire.LatestLegacy, "does not speak MCP 2026-07-28", "server/discover"},
	} {
		inBubble(t, tt.name, func(t *testing.T) {
			server := &fakeServer{revision: tt.speaks}
			failsWith(t, reach(t, server, pinnedTo(tt.pinned)).errorOf(ana, "session"), tt.want)
			equal(t, "handshakes", server.handshakes(), tt.handshake)
		})
	}
}

func TestLaterCallersAreSparedTheProbe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &fakeServer{}
		up := reach(t, server)
		up.call(ana, "session")
		up.call(bo, "session")
		equal(t, "handshakes", server.handshakes(), "server/discover, initialize, initialize")
	})
}

func TestServerThatCannotBeReachedIsNamedWithoutItsAddress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		up := reach(t, &fakeServer{}, func(spec *config.Server, _ *Options) { spec.URL = "http://nowhere.test" })
		equal(t, "the error", fmt.Sprint(up.errorOf(ana, "session")), `The server "up" cannot be reached`)
		equal(t, "the last failure", up.LastFailure().What, "cannot be reached")
	})
}
