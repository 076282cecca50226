package gateway_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func wantReply(t *testing.T, reply install.Reply, status int, text string) {
	t.Helper()
	if reply.Status != status || !strings.Contains(string(reply.Body), text) {
		t.Errorf("got %d %s, want %d with %s", reply.Status, reply.Body, status, text)
	}
}

func TestHandshakeAgreesOnARevisionThatHasOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client := install.Start(t).Agent()
		for asked, want := range map[wire.Revision]wire.Revision{
			"2024-11-05": "2024-11-05",
			"2025-06-18": "2025-06-18",
			"2026-07-28": "2025-11-25",
			"1999-01-01": "2025-11-25",
		} {
			wantReply(t, client.Initialize(asked, `{}`), http.StatusOK, `"protocolVersion":"`+string(want)+`"`)
		}
	})
}

func TestSessionIsOnlyItsCallersAndEndsWithDelete(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tollgate := install.Start(t)
		owner := tollgate.Agent()
		owner.Initialize(wire.LatestLegacy, `{}`)
		other := tollgate.Agent()
		other.Header.Set(wire.HeaderSessionID, owner.Header.Get(wire.HeaderSessionID))

		wantReply(t, other.Request("ping", `{}`), http.StatusNotFound, "Session not found")
		wantReply(t, other.Send(http.MethodDelete, ""), http.StatusNotFound, "Session not found")
		wantReply(t, owner.Request("ping", `{}`), http.StatusOK, `"result":{}`)
		wantReply(t, owner.Send(http.MethodDelete, ""), http.StatusNoContent, "")
		wantReply(t, owner.Request("ping", `{}`), http.StatusNotFound, "Session not found")
	})
}

func TestMalformedPostGetsItsOwnErrorAndReachesNoServer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := install.Echoing("echo")
		client := install.Start(t, install.Serving("up", server)).Agent()
		const call = `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":`
		for _, tt := range []struct {
			body   string
			status int
			says   string
		}{
			{`{`, http.StatusBadRequest, `"code":-32700`},
			{"\"\xff\"", http.StatusBadRequest, "not UTF-8"},
			{`[]`, http.StatusBadRequest, `"code":-32600`},
			{call + `{"name":"up__echo","Name":"x"}}`, http.StatusBadRequest, "Name"},
			{call + `{"name":"up__echo","_meta":7}}`, http.StatusBadRequest, "_meta must be an object"},
			{call + `{"name":7}}`, http.StatusOK, "name must be a string"},
			{`{"jsonrpc":"2.0","id":1,"method":"tasks/list"}`, http.StatusOK, `"code":-32601`},
		} {
			wantReply(t, client.Send(http.MethodPost, tt.body), tt.status, tt.says)
		}
		if server.Calls() != 0 {
			t.Errorf("%d calls reached the server, want none", server.Calls())
		}
	})
}

func TestOnlyRevision20250326HasBatches(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client := install.Start(t).Agent()
		const batch = `[{"jsonrpc":"2.0","id":1,"method":"ping"},{"jsonrpc":"2.0","id":2,"method":"initialize"}]`

		reply := client.Send(http.MethodPost, batch)
		wantReply(t, reply, http.StatusOK, `"id":1,"result":{}`)
		wantReply(t, reply, http.StatusOK, "initialize may not be part of a batch")

		client.Header.Set(wire.HeaderVersion, "2025-06-18")
		wantReply(t, client.Send(http.MethodPost, batch), http.StatusBadRequest, "only revision 2025-03-26 has batches")
	})
}

func TestModernRequestMustAgreeWithItsHeaders(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client := install.Start(t, install.Serving("up", install.Echoing("echo"))).Agent()
		params := `{"name":"up__echo","_meta":{"` + wire.MetaProtocolVersion + `":"2026-07-28","` + wire.MetaClientCapabilities + `":{}}}`
		right := map[string]string{
			wire.HeaderVersion: "2026-07-28",
			wire.HeaderMethod:  wire.MethodCallTool,
			wire.HeaderName:    "up__echo",
		}
		for name, value := range right {
			client.Header.Set(name, value)
		}
		wantReply(t, client.Request(wire.MethodCallTool, params), http.StatusOK, `"resultType":"complete"`)
		for name, value := range right {
			client.Header.Set(name, "other")
			wantReply(t, client.Request(wire.MethodCallTool, params), http.StatusBadRequest, "Header mismatch")
			client.Header.Set(name, value)
		}
	})
}

func TestStandingStreamIsKeptAliveAndEndsWithinASecondOfItsRevocation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tollgate := install.Start(t)
		token := tollgate.Token(install.Admin, "default")
		client := tollgate.Client(token.Secret)
		client.Header.Set("Accept", wire.MediaEvents)
		const revokedAfter = 2*visit.KeepAliveInterval + time.Second
		time.AfterFunc(revokedAfter, func() {
			if err := tollgate.Workspaces.RevokeToken(t.Context(), install.Admin, "default", token.ID); err != nil {
				t.Error(err)
			}
		})

		began := time.Now()
		stream := client.Send(http.MethodGet, "")
		if took := time.Since(began); took < revokedAfter || took > revokedAfter+time.Second {
			t.Errorf("the stream ended after %v, want within a second of %v", took, revokedAfter)
		}
		if want := strings.Repeat(wire.KeepAlive, 3); string(stream.Body) != want {
			t.Errorf("the stream carried %q, want %q", stream.Body, want)
		}
	})
}

func TestCancellationEndsOnlyItsOwnCallersCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := install.Echoing()
		server.Tools["slow"] = func(ctx context.Context, _ wire.Raw) string {
			<-ctx.Done()
			return ""
		}
		tollgate := install.Start(t, install.Serving("up", server))
		owner := tollgate.Agent()
		other := tollgate.Agent()
		const cancel = `{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":1}}`
		time.AfterFunc(time.Second, func() { other.Send(http.MethodPost, cancel) })
		time.AfterFunc(5*time.Second, func() { owner.Send(http.MethodPost, cancel) })

		began := time.Now()
		wantReply(t, owner.Request(wire.MethodCallTool, `{"name":"up__slow"}`), http.StatusOK, "The request was cancelled")
		if took := time.Since(began); took != 5*time.Second {
			t.Errorf("the call ended after %v, want 5s, when its own caller cancelled it", took)
		}
		synctest.Wait() // The cancellation's own reply may still be on its way.
	})
}

func TestClosingASessionIsFreeOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client := install.Start(t, install.Set(func(c *config.Config) { c.Limits.RequestsPerMinute = 1 })).Agent()
		client.Initialize(wire.LatestLegacy, `{}`)
		wantReply(t, client.Request("ping", `{}`), http.StatusTooManyRequests, "Rate limit")
		wantReply(t, client.Send(http.MethodDelete, ""), http.StatusNoContent, "")
		wantReply(t, client.Send(http.MethodDelete, ""), http.StatusTooManyRequests, "Rate limit")
	})
}
