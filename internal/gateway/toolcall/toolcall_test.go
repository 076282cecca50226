package toolcall_test

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/toolcall"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func call(t *testing.T, tollgate *install.Install, by auth.Caller, name, arguments string) (string, error) {
	result, err := tollgate.Tools.CallAs(t.Context(), by, "default", toolcall.Call{Name: name, Arguments: wire.Raw(arguments)})
	return wire.TextOf(result), err
}

func wantRefusal(t *testing.T, err error, kind fault.Kind, text string) {
	t.Helper()
	if !fault.Is(err, kind) || !strings.Contains(err.Error(), text) {
		t.Fatalf("got the error %v, want a %d that says %q", err, kind, text)
	}
}

func TestCallIsChargedAndRecordedOnceAndARefusedOneNever(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := install.Echoing("echo")
		tollgate := install.Start(t, install.Serving("up", server))
		ana := tollgate.Person("ana")
		tollgate.Join(ana, "default", store.RoleMember)
		tollgate.ChangeLicense(ana, licenseserver.Edit{MonthlyCalls: new(new(int64(1)))})

		_, err := call(t, tollgate, ana.Caller, "up__missing", `{}`)
		wantRefusal(t, err, fault.Invalid, "Unknown tool: up__missing")
		_, err = call(t, tollgate, ana.Caller, "up__echo", `[]`)
		wantRefusal(t, err, fault.Invalid, "arguments must be an object")
		if said, err := call(t, tollgate, ana.Caller, "up__echo", `{"n":1}`); said != `{"n":1}` || err != nil {
			t.Fatalf("got %q and %v, want the arguments back", said, err)
		}
		_, err = call(t, tollgate, ana.Caller, "up__echo", `{}`)
		wantRefusal(t, err, fault.Limited, "allowance of 1")

		always := store.Period{From: time.Now().Add(-time.Hour), To: time.Now().Add(time.Hour)}
		recorded, err := tollgate.Workspaces.Calls(t.Context(), ana.Caller, "default", always, store.Page{Limit: 10})
		if len(recorded) != 1 || server.Calls() != 1 || err != nil {
			t.Fatalf("%d calls are recorded (%v) and %d reached the server, want one", len(recorded), err, server.Calls())
		}
	})
}

func TestCallEndsWithinASecondOfItsCallersSuspension(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := install.Echoing()
		server.Tools["slow"] = func(ctx context.Context, _ wire.Raw) string {
			<-ctx.Done()
			return ""
		}
		tollgate := install.Start(t, install.Serving("up", server))
		ana := tollgate.Person("ana")
		tollgate.Join(ana, "default", store.RoleMember)
		time.AfterFunc(10*time.Second, func() { tollgate.ChangeLicense(ana, licenseserver.Edit{Suspended: new(true)}) })

		began := time.Now()
		_, err := call(t, tollgate, ana.Caller, "up__slow", `{}`)
		wantRefusal(t, err, fault.Forbidden, "suspended")
		if took := time.Since(began); took < 10*time.Second || took > 11*time.Second {
			t.Errorf("the call ended after %v, want within a second of the suspension at 10s", took)
		}
	})
}

func TestCallToolReachesOnlyWhatTheCallerMayUse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := install.Echoing("read", "drop")
		tollgate := install.Start(t, install.Serving("up", server), install.Set(func(c *config.Config) {
			declared := c.Workspaces["default"]
			declared.ToolSearch = true
			declared.Servers[0].Deny = []string{"up__drop"}
			c.Workspaces["default"] = declared
		}))
		if said, err := call(t, tollgate, install.Admin, "call_tool", `{"name":"up__read","arguments":{"n":1}}`); said != `{"n":1}` {
			t.Fatalf("got %q and %v, want the inner arguments back", said, err)
		}
		for arguments, want := range map[string]string{
			`{"name":"up__drop"}`:                   "Unknown tool: up__drop",
			`{"name":"call_tool"}`:                  "Unknown tool: call_tool",
			`{"name":7}`:                            "name must be a string",
			`{"name":"up__read","Name":"up__drop"}`: "in arguments",
			`{"name":"up__read","arguments":"x"}`:   "arguments must be an object",
		} {
			_, err := call(t, tollgate, install.Admin, "call_tool", arguments)
			wantRefusal(t, err, fault.Invalid, want)
		}
		if found, _ := call(t, tollgate, install.Admin, "search_tools", `{"query":"read drop"}`); !strings.Contains(found, "up__read") || strings.Contains(found, "up__drop") {
			t.Errorf("the search found %s, want up__read alone", found)
		}
	})
}

func TestPreparedCallIsRefusedBeforeItStarts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := install.Echoing("echo")
		tollgate := install.Start(t, install.Serving("up", server))
		ana := tollgate.Person("ana")
		prepare := func(name string) error {
			_, err := tollgate.Tools.Prepare(t.Context(), ana.Caller, "default", "webhook", name)
			return err
		}
		wantRefusal(t, prepare("up__echo"), fault.Forbidden, "not a member")
		tollgate.Join(ana, "default", store.RoleMember)
		wantRefusal(t, prepare("up__missing"), fault.Invalid, "Unknown tool")
		if err := prepare("up__echo"); err != nil || server.Calls() != 0 {
			t.Fatalf("got %v after %d calls, want no error and no call", err, server.Calls())
		}
		tollgate.ChangeLicense(ana, licenseserver.Edit{MonthlyCalls: new(new(int64(0)))})
		wantRefusal(t, prepare("up__echo"), fault.Limited, "allowance of 0")
	})
}
