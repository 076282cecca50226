package gateway

import (
	"testing"
	"testing/cryptotest"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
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
	sessions := newSessions(f.Context(), Options{Master: keyring.Master("0123456789abcdef0123456789abcdef")})
	as := func(caller string) *visit.Visit {
		return &visit.Visit{Pass: admission.Pass{Workspace: &workspace.Snapshot{}, Caller: auth.Caller{Key: caller}}}
	}
	f.Fuzz(func(t *testing.T, at, cut uint8, text, caller string) {
		cryptotest.SetGlobalRandom(t, 1)
		issued := sessions.start(as("ana"), wire.Rev20250618, `{"roots":{}}`)
		start := min(int(at), len(issued))
		id := issued[:start] + text + issued[min(start+int(cut), len(issued)):]
		opened, err := sessions.open(as(caller), id)
		if genuine := id == issued && caller == "ana"; (err == nil) != genuine {
			t.Fatalf("%q for %q: %v", id, caller, err)
		}
		if err == nil && (opened.revision != wire.Rev20250618 || opened.capabilities != `{"roots":{}}`) {
			t.Fatalf("it opened as %+v", opened)
		}
	})
}
