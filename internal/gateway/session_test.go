package gateway

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/cryptotest"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// A session id is changed by putting text in place of some of it. Only the very id opens, and only for its caller.
func FuzzOnlyTheIssuedSessionIDOpens(f *testing.F) {
	for _, text := range []string{"", "A", "=", "\n", ".", "\x00"} {
		f.Add(uint8(9), uint8(0), text, "ana")
		f.Add(uint8(255), uint8(1), text, "ana")
		f.Add(uint8(0), uint8(0), text, "bo")
	}
	g := New(Options{Master: keyring.Master("0123456789abcdef0123456789abcdef")})
	as := func(caller, id string) *exchange {
		x := g.newExchange(httptest.NewRecorder(), &http.Request{Header: http.Header{wire.HeaderSessionID: {id}}}, auth.Resource{}, "")
		x.Workspace, x.Caller.Key = &workspace.Snapshot{}, caller
		return x
	}
	f.Fuzz(func(t *testing.T, at, cut uint8, text, caller string) {
		cryptotest.SetGlobalRandom(t, 1)
		first := as("ana", "")
		first.startSession(wire.Rev20250618, `{"roots":{}}`)
		issued := first.reply.w.Header().Get(wire.HeaderSessionID)
		start := min(int(at), len(issued))
		id := issued[:start] + text + issued[min(start+int(cut), len(issued)):]
		x := as(caller, id)
		if err := x.openSession(); id != "" && (err == nil) != (id == issued && caller == "ana") {
			t.Fatalf("%q for %q: %v", id, caller, err)
		} else if id == issued && err == nil && x.session.revision+wire.Revision(x.session.capabilities) != `2025-06-18{"roots":{}}` {
			t.Fatalf("it opened as %+v", x.session)
		}
	})
}
