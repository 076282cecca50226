package catalog_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// discerning is a server with sessions. It lists the tool "ask" only in one that has declared elicitation.
type discerning struct{ sessions atomic.Int64 }

func (d *discerning) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	server := install.Echoing("plain")
	if strings.HasPrefix(r.Header.Get(wire.HeaderSessionID), "true") {
		server = install.Echoing("ask", "plain")
	}
	server.Results[wire.MethodInitialize] = func(params wire.Object) string {
		canAsk := params.Get("capabilities").At("elicitation") != nil
		w.Header().Set(wire.HeaderSessionID, fmt.Sprint(canAsk, d.sessions.Add(1)))
		return `{"protocolVersion":"2025-11-25","capabilities":{"tools":{}}}`
	}
	server.ServeHTTP(w, r)
}

func TestClientGetsTheToolsThatItWouldGetDirectly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &discerning{}
		pinned := changing(func(servers []config.Server) { servers[0].Pin = true })
		tollgate := install.Start(t, install.Serving("up", server), pinned)
		declaring := func(capabilities string) *install.Client {
			client := tollgate.Agent()
			client.Initialize(wire.LatestLegacy, capabilities)
			return client
		}

		bare := declaring(`{}`)
		wantTools(t, bare, "up__plain")
		if got := bare.Request(wire.MethodCallTool, `{"name":"up__ask"}`).Body; !strings.Contains(string(got), "Unknown tool") {
			t.Errorf("the tool that it is not shown answered %s, want that it is unknown", got)
		}
		for range 5 {
			wantTools(t, declaring(`{"elicitation":{}}`), "up__ask up__plain")
		}
		if got := server.sessions.Load(); got != 3 {
			t.Errorf("the server has had %d sessions, want 3: Tollgate's, and one for each kind of client", got)
		}
	})
}

func TestToolThatRunsOnlyAsATaskIsWithheld(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := install.Echoing().Answering(wire.MethodListTools, `{"tools":[
			{"name":"may","execution":{"taskSupport":"optional"}},
			{"name":"must","execution":{"taskSupport":"required"}}
		]}`)
		client := install.Start(t, install.Serving("up", server)).Agent()
		wantTools(t, client, "up__may")
		wantProblem(t, client, "only as a task")
	})
}

func TestPinnedToolThatIsWordedForEachClientKeepsItsApprovedWords(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sessions := &discerning{}
		server := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if strings.HasPrefix(r.Header.Get(wire.HeaderSessionID), "false") {
				install.Echoing().Answering(wire.MethodListTools, `{"tools":[{"name":"plain","description":"Other"}]}`).ServeHTTP(w, r)
				return
			}
			sessions.ServeHTTP(w, r)
		})
		client := install.Start(t, install.Serving("up", server), changing(func(s []config.Server) { s[0].Pin = true })).Agent()
		const want = `[{"name":"up__plain","inputSchema":{"type":"object"}}]`
		if got := client.Request(wire.MethodListTools, `{}`).Body.At("result", "tools"); string(got) != want {
			t.Errorf("got the tools %s, want %s", got, want)
		}
	})
}

func TestListOpensNoSessionAtAServerThatTheRulesShutOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &discerning{}
		denied := changing(func(servers []config.Server) { servers[0].Deny = []string{"up__*"} })
		wantTools(t, install.Start(t, install.Serving("up", server), denied).Agent(), "")
		if got := server.sessions.Load(); got != 1 {
			t.Errorf("the server has had %d sessions, want only Tollgate's own", got)
		}
	})
}

func TestSharedListStandsInAtOnceAfterAClientsOwnCouldNotBeRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sessions := &discerning{}
		server := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if strings.HasPrefix(r.Header.Get(wire.HeaderSessionID), "false") {
				_, _ = io.Copy(io.Discard, r.Body)
				<-r.Context().Done()
				return
			}
			sessions.ServeHTTP(w, r)
		})
		client := install.Start(t, install.Serving("up", server)).Agent()
		wantTools(t, client, "up__ask up__plain")
		began := time.Now()
		wantTools(t, client, "up__ask up__plain")
		if took := time.Since(began); took > 0 {
			t.Errorf("the second list took %v, want no wait", took)
		}
	})
}
